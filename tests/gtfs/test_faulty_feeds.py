"""One slip in a feed must not lose trips, or change the railway, in silence."""

import pytest

MARKS_M = [{"A": 0, "B": 1500, "C": 3000, "D": 4500, "E": 6000}]
ALL_STOPS = "A 8:00, B 8:02, C 8:04, D 8:06, E 8:08"


def test_a_stray_quote_swallows_no_trip(feed, imported):
    rows = 'x,r,week,"Old Town\ny,r,week,Old Town\nz,r,week,"Old Town\nw,r,week,"Two\nlines"\n'
    trips = {name: f"A {hour}:00, B {hour}:02" for hour, name in enumerate("xyzw", start=5)}
    path = feed(trips)
    (path / "trips.txt").write_text(f"trip_id,route_id,service_id,trip_headsign\n{rows}")
    assert imported(path).report.trips == 4


def test_a_trip_in_no_calendar_is_listed(feed, imported):
    path = feed({"x": ALL_STOPS, "y": ALL_STOPS})
    (path / "trips.txt").write_text("trip_id,route_id,service_id\nx,r,week\ny,r,weak\n")
    assert [change.trip for change in imported(path).report.left_out] == ["y"]


@pytest.mark.parametrize(
    "calls",
    ["A 20:00, B 0:00, C 0:00, D 0:00, E 20:08", "A 8:00, B 18:02, C 8:04, D 8:06, E 8:08"],
)
def test_a_wrong_time_is_the_one_that_goes(feed, imported, calls):
    found = imported(feed({"x": calls})).calls
    assert found.arrival_s.iloc[-1] - found.departure_s[0] == pytest.approx(480, abs=60)


def test_a_wrong_distance_or_coordinate_is_overruled(feed, imported):
    def calls(*marks_m):
        return ", ".join(
            f"{call}@{m}" for call, m in zip(ALL_STOPS.split(", "), marks_m, strict=True)
        )

    assert imported(feed({"x": calls(0, 1500, 30_000, 4500, 6000)})).marks_m == MARKS_M
    stops = {"A": (0, 0), "B": (1.5, 0), "C": (3, 0), "D": (4.5, 0), "E": (6, 11)}
    assert imported(feed({"x": calls(0, 1500, 3000, 4500, 6000)}, stops)).marks_m == MARKS_M
    assert (
        "check the coordinates: 'D - E'"
        in imported(feed({"x": ALL_STOPS}, stops)).report.warnings[-1]
    )


def test_skip_stop_trains_share_one_line(feed, imported):
    trips = {"x": "A 8:00, B 8:02, D 8:06, E 8:08", "y": "A 9:00, C 9:04, E 9:08"}
    assert imported(feed(trips)).marks_m == MARKS_M


def test_demand_for_a_whole_network_serves_a_part_of_it(feed, imported, tmp_path):
    (tmp_path / "od.csv").write_text("origin,destination,passengers\nA,B,10\nA,E,5\n")
    result = imported(feed({"x": "A 8:00, B 8:02"}), demand=tmp_path / "od.csv")
    assert [flow.passengers for flow in result.scenario.demand.flows] == [10]
    assert "not imported are left out" in result.report.warnings[-1]
