"""Feeds as operators really publish them: stray rows, repeated trips and odd conventions."""

import numpy as np
import pytest

from railwatt import scenarios, sim

ALL_STOPS = "A 8:00, B 8:02, C 8:04, D 8:06, E 8:08"
WITH_A_BUS = {"t": "A 8:00, B 8:02, C 8:04", "b bus": "D 8:00, E 8:09"}
PERIODS = "trip_id,start_time,end_time,headway_secs,exact_times\n"
FORK_KM = {"A": (0, 0), "B": (1.5, 0), "C": (3, 0), "D": (4.5, 0), "X": (4, 1.2)}


def append(path, name, text):
    with (path / f"{name}.txt").open("a") as file:
        file.write(text + "\n")
    return path


def warned(result, *words):
    return any(all(word in warning for word in words) for warning in result.report.warnings)


def calls_of(result):
    return {trip: "".join(calls.station) for trip, calls in result.calls.groupby("trip")}


def starts_s(result):
    return result.calls.departure_s[result.calls.station == "A"].to_numpy()


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("frequencies", PERIODS + "b,9:00:00,noon,0,"),
        ("routes", "ferry,F,boat\n,nameless,3"),
        ("trips", ",bus,,week,\nc,bus,,,"),
        ("stops", "Y,north,east,Yard\nZ,5200000,1300000,Zoo"),
        ("calendar", "school,1,1,1,1,x,0,0,,2026-13-45"),
        ("calendar_dates", "service_id,date,exception_type\nschool,someday,7"),
        ("stop_times", "b,x,nowhere,8:61,,,,"),
        ("shapes", "road,1,north,east"),
        ("stops", "stop_id,stop_lat,stop_lon,stop_name,parent_station"),
        ("calendar", "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,s,e"),
    ],
)
def test_a_bad_row_that_the_routes_do_not_need_is_passed_over(feed, imported, name, row):
    assert calls_of(imported(append(feed(WITH_A_BUS), name, row))) == {"t": "ABC"}


@pytest.mark.parametrize(
    ("name", "row", "message"),
    [
        ("frequencies", PERIODS + "t,9:00:00,10:00:00,0,", "row 2: headway_secs"),
        ("frequencies", PERIODS + "t,9:00:00,8:30:00,60,", "row 2: end_time is before"),
        ("stops", "B,north,east,B", "stops.txt: row 7: stop_lat"),
        ("calendar_dates", "service_id,date,exception_type\nweek,20260114,7", "expected 1 or 2"),
    ],
)
def test_a_bad_row_that_they_need_is_named(feed, imported, name, row, message):
    with pytest.raises(sim.InputError, match=message):
        imported(append(feed(WITH_A_BUS), name, row))


def test_a_period_may_end_at_midnight(feed, imported):
    result = imported(feed({"t": ALL_STOPS}, frequencies=PERIODS + "t,23:00:00,00:00:00,600,"))
    assert result.report.trips == 6
    assert "past 24:00" in result.report.changes[0].change


@pytest.mark.parametrize(("exact", "gaps_s"), [(0, {890}), (1, {890, 40})])
def test_a_headway_goes_on_across_periods_unless_it_is_exact(feed, imported, exact, gaps_s):
    periods = "".join(f"t,{hour}:00:00,{hour + 1}:00:00,890,{exact}\n" for hour in (6, 7, 8))
    result = imported(feed({"t": ALL_STOPS}, frequencies=PERIODS + periods))
    assert set(np.diff(starts_s(result))) == gaps_s


def test_a_change_of_headway_bunches_no_trains(feed, imported):
    periods = "t,6:00:00,7:00:00,890,\nt,7:00:00,7:30:00,600,"
    result = imported(feed({"t": ALL_STOPS}, frequencies=PERIODS + periods))
    assert list(np.diff(starts_s(result))) == [720] * 5 + [600] * 2


def test_a_trip_listed_twice_is_one_train(feed, imported):
    result = imported(feed({"t": ALL_STOPS, "twin s": ALL_STOPS, "part": "B 8:02, C 8:04"}))
    assert calls_of(result) == {"t": "ABCDE"}
    assert warned(result, "twin = t", "part = t")


def test_portions_are_one_train_until_they_divide_and_once_they_join(feed, imported):
    trips = {"out": "A 8:00, B 8:02, C 8:04, D 8:06", "wing s": "A 8:00, B 8:02, C 8:04, X 8:07"}
    trips |= {"back": "D 9:00, C 9:02, B 9:04, A 9:06", "tail s": "X 8:59, C 9:02, B 9:04, A 9:06"}
    result = imported(feed(trips, FORK_KM))
    assert calls_of(result) == {"out": "ABCD", "wing": "CX", "back": "DCBA", "tail": "XC"}
    assert warned(result, "wing + out", "tail + back")


def test_equal_times_on_a_crowded_line_are_only_rounding(feed, imported):
    trips = {"out": "A 8:00, B 8:02, C 8:04, D 8:06", "wing s": "A 8:00, B 8:02, C 8:04, X 8:07"}
    result = imported(feed(trips | {"next": "A 8:01, B 8:03, C 8:05, D 8:07"}, FORK_KM))
    assert calls_of(result)["wing"] == "ABCX"


@pytest.mark.parametrize("blocks", [("", ""), ("k", "m")])
def test_linked_trips_are_one_vehicle_whatever_their_blocks(feed, imported, blocks):
    trips = {f"t r {blocks[0]}": "A 8:00, B 8:02, C 8:04", f"u r {blocks[1]}": "C 8:04:30, D 8:07"}
    result = imported(feed(trips, transfers="from_trip_id,to_trip_id,transfer_type\nt,u,4\n"))
    one, other = (trip.vehicle for trip in result.scenario.services["r"].trips)
    assert one is not None
    assert one == other
    assert {station.platforms for station in result.scenario.lines["r"].stations} == {1}


def test_codes_may_be_written_as_decimals(feed, imported):
    path = feed({"t": "A 8:00, B 8:02!, C 8:04"})
    times = path / "stop_times.txt"
    times.write_text(times.read_text().replace(",1,1\n", ",1.0,1.0\n"))
    assert calls_of(imported(path)) == {"t": "AC"}


def test_estimated_times_are_free_to_move(feed, imported):
    stops = {"A": (0, 0), "B": (0.4, 0), "C": (4, 0)}
    blank = imported(feed({"t": "A 8:00, B, C 8:05"}, stops)).calls
    rows = "trip_id,stop_sequence,stop_id,arrival_time,departure_time,timepoint\n"
    rows += "t,1,A,8:00,8:00,1\nt,2,B,8:02:30,8:02:30,0\nt,3,C,8:05,8:05,0\n"
    assert imported(feed({"t": ""}, stops, stop_times=rows)).calls.equals(blank)


def test_whole_minutes_are_recognised_behind_a_fixed_dwell(feed, imported):
    stops = {name: (1.8 * index, 0) for index, name in enumerate("ABCDEFGH")}
    minutes = dict(zip(stops, (1, 3, 5, 8, 10, 12, 15, 17), strict=True))
    calls = ", ".join(f"{stop} 8:{m - 1:02}:35-8:{m:02}" for stop, m in minutes.items())
    result = imported(feed({"t": calls}, stops))
    assert "published to 60 s" in result.report.assumptions["times"]
    assert result.scenario.stock["train"].max_speed_kmh == 80


def test_a_hop_or_a_stop_of_hours_is_named(feed, imported):
    result = imported(feed({"t": "A 6:00, B 6:02, C 15:02, D 15:04-18:04, E 18:06"}))
    assert warned(result, "'t'", "9.0 h", "from 'B' to 'C'")
    assert warned(result, "'t'", "stands 3.0 h at 'D'")
    assert warned(result, "kWh per car-km", "outside")
    assert not imported(feed({"t": ALL_STOPS}, shape_km=[(0, 0), (6, 0)]), "r").report.warnings


def test_a_missing_or_broken_shape_is_named(feed, imported):
    assert warned(imported(feed({"t": ALL_STOPS})), "'shape'", "not in shapes.txt")
    path = append(feed({"t": ALL_STOPS}, shape_km=[(0, 0), (6, 0)]), "shapes", "shape,2,north,30")
    assert warned(imported(path), "'shape' was not used", "row 4")


def test_no_unit_makes_the_track_shorter_than_the_straight_line(feed, imported):
    miles = 1.45 * 1.5 / 1.609344
    result = imported(feed({"t": f"A 8:00@0, B 8:03@{miles}, C 8:06@{2 * miles}"}))
    assert result.marks_m == [{"A": 0, "B": 2175, "C": 4350}]


def test_platforms_that_face_each_other_are_one_station_whatever_their_names(feed, imported):
    stops = {"A": (0, 0), "b": (1.5, 0, "Sq - Bay A"), "B": (1.6, 0.03, "Square"), "C": (3, 0)}
    result = imported(feed({"t": "A 8:00, b 8:02, C 8:04", "u": "C 9:00, B 9:02, A 9:04"}, stops))
    assert (result.report.stations, round(result.report.length_km, 2)) == (3, 3)


def test_another_routes_express_takes_the_winding_line_that_exists(feed, imported):
    stops = {"A": (0, 0), "B": (20, 14), "C": (40, 0)}
    result = imported(feed({"t": "A 8:00, B 8:20, C 8:40", "u s": "A 10:00, C 10:37"}, stops))
    assert result.report.length_km == pytest.approx(2 * np.hypot(20, 14), rel=1e-3)


def test_a_line_of_its_own_beside_another_is_named(feed, imported):
    stops = {"A": (0, 0), "B": (40, 35), "C": (80, 0)}
    result = imported(feed({"t": "A 8:00, B 8:40, C 9:20", "u s": "A 10:00, C 10:22"}, stops))
    assert warned(result, "A - C", "parallel")


def test_no_trip_is_sent_past_a_call_and_back(feed, imported):
    stops = {"A": (0, 0), "B": (12, 0), "C": (10, 1)}  # the line overshoots C, and curls round
    result = imported(feed({"t": "A 8:00, B 8:12, C 8:16", "u s": "A 9:00, C 9:13"}, stops))
    assert [list(marks) for marks in result.marks_m] == [["A", "B", "C"]]


def test_one_express_among_many_trips_is_not_trapped(feed, imported):
    trips = {"slow": "B 10:00, C 10:50", "fast": "B 10:10, C 10:35", "shuttle": "A 6:00, B 6:03"}
    stops = {"A": (0, 0), "B": (2, 0), "C": (42, 0)}
    path = feed(trips, stops, frequencies=PERIODS + "shuttle,6:00:00,22:40:00,600,1")
    assert sim.run(imported(path).scenario).summary["max_delay_s"] < 1


def test_a_funicular_is_called_one(feed, imported):
    path = feed({"t": "A 8:00, B 8:05"}, routes="route_id,route_type\nr,7\n")
    with pytest.raises(sim.InputError, match="a funicular, such as 'r'"):
        imported(path)
    assert warned(imported(path, "r"), "is a funicular")


def test_an_export_keeps_the_mode(feed, imported, tmp_path):
    first = imported(feed({"t": ALL_STOPS}, routes="route_id,route_type\nr,0\n")).scenario
    scenarios.export_gtfs(first, tmp_path / "x.zip")
    again = imported(tmp_path / "x.zip", out="again").scenario
    assert (again.services["r"].mode, again.stock["train"].length_m) == ("tram", 35)


def test_too_many_calls_are_refused_as_they_are_read(feed, imported, monkeypatch):
    monkeypatch.setattr("railwatt.scenarios.gtfs.journeys.MOST_CALLS", 3)
    path = feed({"x": "A 5:00:00, B 5:03:00", "y s": "A 6:00:00, B 6:03:00"})
    assert imported(path, "r").report.trips == 1
    with pytest.raises(sim.InputError, match=r"stop_times\.txt: more than the limit of 3 rows"):
        imported(path)


def test_a_bad_folder_or_demand_is_refused_before_the_feed_is_read(imported, tmp_path):
    with pytest.raises(sim.InputError, match=r"od\.csv: no such file"):
        imported(tmp_path / "feed.zip", demand=tmp_path / "od.csv")
    (tmp_path / "out").write_text("mine")
    with pytest.raises(sim.InputError, match="out: it is a file, not a folder"):
        imported(tmp_path / "feed.zip")
