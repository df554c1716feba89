"""Tables as people save them give the same scenario as clean ones."""

import datetime
import re

import openpyxl
import pytest

from railwatt import scenarios, sim
from railwatt.scenarios.formats.tables import reader, timetables
from railwatt.scenarios.formats.tables.grids import grids
from railwatt.scenarios.formats.tables.sizes import has_more_numbers
from railwatt.scenarios.formats.tables.table import Table

HOURS = 3600


def rows_of(rows, *keys):
    return [tuple(getattr(row, key) for key in keys) for row in rows]


CLEAN = "name,position_m\r\nA,0\r\n{},1250.5\r\nC,3000\r\n"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("é東", CLEAN.format("é東").encode("utf-8-sig")),
        ("é東", CLEAN.format("é東").replace(",", "\t").encode("utf-16")),
        ("神田", CLEAN.format("神田").encode("cp932")),
        ("Côte", CLEAN.format("Côte").encode("cp1252")),
        ("B", "name;position_m\nA;0\nB;1250,5\nC;3.000\n"),
        ("B", 'name,position_m\nA,0\nB,"1,250.5"\nC,"3,000"\n'),
        ("B", "sep=;\nLine 1, up;\n;\n STATION ;Position (km);Note\n\nA;0;x\n;;\nB;1,2505\nC;3"),
        ("B", "駅名,キロ程（ｋｍ）\nA,０\nB,１．２５０５\nC,３\n"),
        ("B", "Station,Chainage\n,km\nA,0\nB,1.2505\nC,3\nTotal,4.2505\n"),
        ("B", "position_m,name\r0,A\r1250.5,B\r3000,C\r"),
        ("7", {"notes": [["x"]], "s": [["Title"], [], [None, "Name", "km"], [None, "A", 0],
                                       [None, 7, "1,2505"], [None, "C", 3]]}),
    ],
)  # fmt: skip
def test_every_form_of_a_table_gives_the_same_stations(load, name, content):
    stations = load("stations", content).lines["main"].stations
    assert rows_of(stations, "name", "position_m") == [("A", 0), (name, 1250.5), ("C", 3000)]


@pytest.mark.parametrize(
    ("key", "content", "message"),
    [
        ("stations", "name;position_m\nA;0\nB;1.250\n", "row 3: position_m: '1.250' may mean 1250"),
        ("stations", "name,position_m\nA,0\nB,1250,5\n", "row 3: 3 cells under 2 headings"),
        ("stations", "name,position\nA,0\nB,5\n", "row 1: .*position_m.*must give its unit"),
        ("stations", "name,position_m\nA,0\n\nB,NaN\n", "row 4: position_m: expected a number"),
        ("stations", "name,position_m\nA,0\nB,0.8\n", "row 3: .*position_km"),
        ("stations", "name,position_m\nA,0\nB,900\nC,800\n", "row 4: position_m must rise"),
        ("stations", "name,position_m\nA,0\nB,900\nA,1800\n", "row 4: 'A' is on row 2 too"),
        ("stations", "name,position_m,platfroms\nA,0,2\n", "row 1: .*did you mean 'platforms'"),
        ("stations", "name,position_m,platforms\nA,0,0\n", "row 2: platforms: should be"),
        ("stations", b"\xd0\xcf\x11\xe0", "an .xls workbook"),
        ("gradients", "from_m,gradient_permille\n0,500\n", "row 2: gradient_permille: should be"),
        ("trips", "trip,station,departure\n1,A,5:00\n1,Bee,5:03\n", "row 3: .*station 'Bee'"),
        ("trips", "trip,station,departure\n1,A,5:00\n1,B,4:59\n", "row 3: .*runs backwards"),
        ("trips", "trip,station,departure\n1,A,5:00\n1,B,5.03\n", "row 3: .*not a clock time"),
        (
            "trips",
            "trip,station,departure,service\n1,A,5:00,all\n1,B,5:03,all\n2,A,6:00,x",
            "row 4",
        ),
        ("speed_limits", 'from_m,speed_kmh,note\n0,60,x\n500,40,"\n900,80\n', "row 3: a quote is"),
        ("speed_limits", 'from_m,speed_kmh,note\n0,60,"\n500,40,"\n900,80\n', "row 2: a quote is"),
        ("speed_limits", "From (m),To,Speed (km/h)\n100,200,25\n", "row 1: if 'To' is to_m"),
        ("gradients", "from_m,gradient_permille\n0,1%\n", "row 2: .*expected a number"),
        ("demand", "origin\tdestination\tpassengers\nA\tB\t1.250\n", "row 2: .*may mean 1250"),
        ("demand", "origin,destination,passengers\nA,B,1\nB,A,-5\n", "row 3: passengers: should"),
        ("demand", "origin,destination,passengers\nA,B,1\nX,Y,5\n", "row 3: .*'X', 'Y'"),
    ],
)
def test_a_fault_names_the_table_the_row_and_the_cause(load, key, content, message):
    with pytest.raises(sim.InputError, match=rf"table\.csv: {message}"):
        load(key, content)


def test_units_in_headings_are_converted(load):
    limits = load("speed_limits", "From (km);Speed (km/h)\n0;33,3\n").lines["main"].speed_limits
    assert rows_of(limits, "from_m", "speed_kmh") == [(0, 33.3)]
    effort = load("tractive_effort", "speed [mph],force [N]\n0,200000\n50,90000\n").stock["train"]
    assert rows_of(effort.tractive_effort, "speed_kmh", "force_kn") == [(0, 200), (80.4672, 90)]
    curves = load("curves", "from_m,Radius (m)\n100,−300\n").lines["main"].curves
    assert rows_of(curves, "from_m", "radius_m") == [(100, -300)]


def test_track_between_listed_gradients_is_level(load):
    line = load("gradients", "from_km,to_km,gradient (%)\n0,1,1.5\n2,2.5,-1\n").lines["main"]
    expected = [(0, 15), (1000, 0), (2000, -10), (2500, 0)]
    assert rows_of(line.gradients, "from_m", "gradient_permille") == expected


def test_a_sheet_is_chosen_by_name_or_else_asked_for(load):
    up, down = ([["from_m", "gradient_permille"], [0, slope]] for slope in (5, -5))
    for sheets, keys in [
        ({"x": up, "Gradients": down}, {}),
        ({"x": up, "y": down}, {"sheet": "Y"}),
    ]:
        assert load("gradients", sheets, **keys).lines["main"].gradients[0].gradient_permille == -5
    with pytest.raises(sim.InputError, match="'x', 'y' all fit"):
        load("gradients", {"x": up, "y": down})


@pytest.mark.parametrize(
    "times",
    [
        ("5:03", "17:03", "25:10"),
        ("05:03:00", "5:03 PM", "1900/1/1 1:10"),
        ("５：０３", "23:03", "1:10"),
        (datetime.time(5, 3), 0.75, datetime.timedelta(hours=25, minutes=10)),
        (datetime.time(5, 3), "17:03", datetime.datetime(1900, 1, 1, 1, 10)),
    ],
)
def test_every_form_of_a_time(load, times):
    rows = [["Train", "Station", "Dep"], *([101, *call] for call in zip("ABC", times, strict=True))]
    [trip] = load("trips", {"s": rows}).services["all"].trips
    assert (trip.name, trip.departures[::2]) == ("101", (5 * HOURS + 180, 25 * HOURS + 600))


@pytest.mark.parametrize(
    "content",
    [
        "trip,station,arrival,departure\nx,a2,,5:00\ny,A,,6:00\nx,b,5:02,5:03\nx,C,5:06,\ny,C,6:05,",
        "Station,x,y\nA,5:00,6:00\nB,5:02,|\nB,5:03,|\nC,5:06,6:05\n",
        ",,,x,y\n,A,dep,5:00,6:00\n,B,arr,5:02,|\n,,dep,5:03,|\n,C,arr,5:06,6:05\n",
        "Trip,Stop,Arrive,Depart\nx,A,,5:00\n# a, b\nx,B,5:02,5:03\nx,C,5:06\ny,A,,6:00\ny,C,6:05",
        "Train,A,B,B,C\nx,5:00,5:02,5:03,5:06\ny,6:00,,,6:05\n",
    ],
)
def test_every_layout_of_a_timetable(load, content):
    calls = sim.timetable(load("trips", content))
    assert list(calls.trip + calls.station) == ["xA", "xB", "xC", "yA", "yC"]
    assert list(calls.arrival_s[[1, 2, 4]] / 60) == [302, 306, 365]
    assert list(calls.departure_s[[0, 1, 3]] / 60) == [300, 303, 360]


@pytest.mark.parametrize(
    "content",
    [
        "origin,destination,passengers\na1,b1,10\nA,C,0\nC,a2,2.5\n",
        "Weekday\n;a1;B;c;Total\nA;-;10;0;10\nC;2,5;;;2,5\nTotal;2,5;10;0;12,5\n",
    ],
)
def test_demand_by_flow_or_as_a_matrix(load, content):
    flows = load("demand", content).demand.flows
    assert rows_of(flows, "origin", "destination", "passengers") == [
        ("A", "B", 10),
        ("C", "A", 2.5),
    ]


def test_stations_outside_the_scenario_are_skipped_or_kept_on_request(load):
    content = "from,to,passengers,start,end\nA,B,1,7:00,8:00\nA,X,5,,\n"
    skipped = load("demand", content, unknown_stations="skip").demand
    assert rows_of(skipped.flows, "destination", "start") == [("B", 7 * HOURS)]
    kept = load("demand", content, unknown_stations="unserved").demand
    assert (len(kept.flows), kept.outside_stations) == (2, ("X",))


def test_a_file_set_from_outside_is_found_from_the_working_folder(load, tmp_path, monkeypatch):
    load("stations", CLEAN.format("B"))
    (tmp_path / "here").mkdir()
    (tmp_path / "here/od.csv").write_text("origin,destination,passengers\nA,B,7\n")
    monkeypatch.chdir(tmp_path / "here")
    assert scenarios.load("../s.toml", {"demand.file": "od.csv"}).demand.flows[0].passengers == 7


def test_a_restriction_with_an_end_leaves_the_rest_of_the_line_free(load):
    scenario = load("speed_limits", "from_m,to_m,speed_kmh\n1000,1100,25\n")
    curve = sim.fastest_run(scenario.lines["main"], scenario.stock["train"])
    assert curve.speeds_kmh[curve.positions_m < 1000].max() == pytest.approx(80)


@pytest.mark.parametrize("rows", ["0,0\n1.6,18", "0,0\n1600000,18", "20000,5\n20200,0"])
def test_a_profile_that_is_not_on_the_line_is_refused(load, rows):
    with pytest.raises(sim.InputError, match="check the unit and the origin"):
        load("gradients", f"from_m,gradient_permille\n{rows}\n")


def test_a_percentage_cell_is_read_as_it_shows(load, tmp_path):
    load("gradients", {"s": [["From (m)", "Gradient (%)"], [0, 0.0185]]})
    book = openpyxl.load_workbook(tmp_path / "table.xlsx")
    book["s"]["B2"].number_format = "0.00%"
    book.save(tmp_path / "table.xlsx")
    [row] = scenarios.load(tmp_path / "s.toml").lines["main"].gradients
    assert row.gradient_permille == 18.5


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["Station", 1, 2], ["A", "5:00", "=B2"], ["B", "5:03", "=B3"]], "no saved value"),
        ([["Station", 1], ["A", "5:00", "6:00"], ["B", "5:03", "6:03"]], "a time has no trip"),
    ],
)
def test_no_trip_of_a_workbook_is_passed_over(load, rows, message):
    with pytest.raises(sim.InputError, match=f"row 2: .*{message}"):
        load("trips", {"s": rows})


@pytest.mark.parametrize(
    ("key", "header", "row", "count", "limit"),
    [
        ("stations", "name,position_m", "S{0},{0}0", 5001, "5,000 rows"),
        ("trips", "station,trip,departure", "A,{},5:00", 200_001, "200,000 trips"),
        ("trips", "Train,A,B", "{},5:00,5:03", 200_001, "200,000 trips"),
        ("demand", "origin,destination,passengers", "A,B,1", 2_000_001, "2,000,000 rows"),
    ],
)
def test_a_table_past_a_limit_is_refused_before_it_is_parsed(
    load, monkeypatch, key, header, row, count, limit
):
    def parse_small(file, *arguments):
        assert file.path.name == "stations.csv"
        return Table(file, *arguments)

    monkeypatch.setattr(reader, "Table", parse_small)
    rows = map(row.format, range(count)) if "{" in row else [row] * count
    with pytest.raises(sim.InputError, match=f"more than the limit of {limit}"):
        load(key, "\n".join([header, *rows]))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (["station", "trip", "departure"], lambda number: ["A", f"t{number}", "5:00"]),
        (["Train", "A", "B"], lambda number: [number, "5:00", "5:03"]),
    ],
)
def test_a_workbook_past_a_limit_is_refused_before_it_is_parsed(load, monkeypatch, header, row):
    monkeypatch.setattr(timetables, "MOST_TRIPS", 60)
    monkeypatch.setattr(timetables, "listed_calls", None)
    monkeypatch.setattr(timetables, "printed_calls", None)
    with pytest.raises(sim.InputError, match="more than the limit of 60 trips"):
        load("trips", {"s": [header, *map(row, range(61))]})
    with pytest.raises(TypeError, match="not callable"):  # at the limit, it goes on to parse
        load("trips", {"s": [header, *map(row, range(60))]})


def test_a_workbooks_matrix_is_counted_without_its_zeros_and_labels(tmp_path):
    book = openpyxl.Workbook()
    for row in [["", 1, 2, 3], [1, 0, 5, "-"], [2, 7, 0, 9]]:
        book.active.append(row)
    book.save(tmp_path / "od.xlsx")
    [grid] = grids(tmp_path / "od.xlsx")
    assert [has_more_numbers(grid, 1, most) for most in (2, 3)] == [True, False]


def test_a_list_in_a_scenario_past_its_limit_is_refused_before_it_is_parsed(tmp_path):
    path, trip = tmp_path / "s.toml", '{ departure = "05:00" },\n'
    path.write_text("not TOML\n" + trip * 200_001)
    with pytest.raises(sim.InputError, match="more than the limit of 200,000 trips"):
        scenarios.load(path)
    path.write_text("not TOML\n" + trip * 200_000 + f"# {trip}")
    with pytest.raises(sim.InputError, match="line 1"):
        scenarios.load(path)


@pytest.mark.parametrize(
    ("band", "hours"),
    [
        ("7-9 p.m.", (19, 21)),
        ("7:00-9:00 P.M.", (19, 21)),
        ("9-1 pm", (9, 13)),
        ("12-1 pm", (12, 13)),
        ("12-6 am", (0, 6)),
        ("10-2am", (22, 26)),
        ("4pm-7", (16, 19)),
        ("7am-19:00", (7, 19)),
        ("6am-10pm", (6, 22)),
    ],
)
def test_am_or_pm_at_one_end_of_a_band_settles_the_other(load, band, hours):
    [flow] = load("demand", f"origin,destination,period,passengers\nA,B,{band},5\n").demand.flows
    assert (flow.start / HOURS, flow.end / HOURS) == hours


@pytest.mark.parametrize(
    ("heading", "price", "currency"),
    [
        ("Prix (c€/kWh)", 0.25, "EUR"),
        ("ct€/kWh", 0.25, "EUR"),
        ("cents USD/kWh", 0.25, "USD"),
        ("eurocent/kWh", 0.25, "EUR"),
        ("Pris (öre/kWh)", 0.25, ""),
        ("Tariff C EUR/kWh", 25, "EUR"),
        ("C$/kWh", 25, "$"),
    ],
)
def test_a_price_in_hundredths_is_read_in_whole_units(load, heading, price, currency):
    tariff = load("prices", f"start,end,{heading}\n00:00,24:00,25\n").tariff
    assert (tariff.prices[0].price_per_kwh, tariff.currency) == ((price,), currency)


def test_the_last_reading_of_the_meter_named_total_is_no_row_of_sums(load):
    rows = "feeder,start,end,kwh\ntotal,05:00,06:00,7\ntotal,06:00,07:00,8\n"
    assert load("meter", rows)[-1] == load("meter", rows + "Total,,,15\n")[-1] == [7, 8]
    bills = "bill,start,end,kwh\nfirst,05:00,06:00,7\nTotal,05:00,06:00,7\n"
    assert load("meter", bills)[-1] == [7]


@pytest.mark.parametrize(
    ("starts", "is_doubtful"),
    [
        (("23:30", "00:20"), True),
        (("23:30", "24:20"), False),
        (("00:20", "23:30"), False),
        (("23:30", "00:20", "03:20"), False),
    ],
)
def test_a_trip_in_the_small_hours_after_the_evenings_is_warned_of(load, starts, is_doubtful):
    load("trips", "Train,A,B\n" + "".join(f"{n},{t},{t[:-1]}5\n" for n, t in enumerate(starts)))
    assert bool(re.search("row 3: trip '1' .* write 24:20:00", load.warned)) == is_doubtful


@pytest.mark.parametrize(("hour", "is_doubtful"), [(0, True), (24, False), (4, False)])
def test_passengers_who_would_wait_all_night_are_warned_of(
    load, tmp_path, recwarn, hour, is_doubtful
):
    load("demand", f"origin,destination,hour,passengers\nA,B,{hour},30\nA,B,8,5\n")
    assert not load.warned  # the one train leaves at 05:00
    scenarios.load(tmp_path / "s.toml", {"services.all.departures": ["5:00", "24:50"]})
    assert ["30 passengers set out" in str(w.message) for w in recwarn] == [True] * is_doubtful
