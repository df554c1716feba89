"""CSV output, and saved scenarios."""

import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railwatt import scenarios, sim
from railwatt.scenarios.formats import saving
from railwatt.scenarios.formats.allocation_problem import is_problem
from railwatt.scenarios.formats.tables.columns import Column, TableFile
from railwatt.scenarios.formats.tables.csv_out import exact_clock, write_csv
from railwatt.scenarios.formats.tables.lines import write_line_table
from railwatt.scenarios.formats.tables.reader import read_table
from railwatt.sim.clock import parse_clock
from railwatt.sim.file_kinds import kind_of
from railwatt.sim.railway.timetable import schedule, with_trips
from support import METRO, small_scenario

NAMES = ["=1+1", "+A", "-B", "@C", "\t=D", " =E", "＝F", "'=G", "'s-Hertogenbosch", '東京, "x"\ny']


def test_names_stay_text_and_come_back(tmp_path):
    path = tmp_path / "out.csv"
    write_csv(path, ["name", "value"], [(name, np.float64(-0.1) * 3) for name in NAMES])
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    with path.open(encoding="utf-8-sig", newline="") as stream:
        assert not [name for name, _ in csv.reader(stream) if name.lstrip()[0] in "=+-@＝"]
    columns = [Column("name", "name"), Column("value", "number")]
    records = read_table(TableFile(path), columns).records(columns)
    assert [values for _, values in records] == [{"name": n, "value": -0.1 * 3} for n in NAMES]


@settings(deadline=None, database=None, derandomize=True)
@given(st.floats(0, 200_000))
def test_a_written_time_reads_back_exactly(time_s):
    assert parse_clock(exact_clock(time_s)) == time_s


def long_scenario(trip_name="=first"):
    flows = [["A", "C", 10.1, 60 * n, 60 * n + 30.5] for n in range(50)] + [["B", "Far", 3]]
    scenario = small_scenario(
        stations_m=(0, 1000, 2300),
        service={"first": 60, "last": 3600, "headway_s": 200.1},
        demand={"flows": flows, "outside_stations": ["Far"]},
        name="long",
    )
    trips = schedule(scenario)
    trips[0].name, trips[3].cancelled = trip_name, True
    return with_trips(scenario, trips)


def test_long_lists_are_saved_as_tables_and_give_the_same_results(tmp_path):
    scenario = long_scenario()
    scenarios.save(scenario, tmp_path / "x.toml")
    assert sorted(f.name for f in tmp_path.iterdir()) == ["x-flows.csv", "x-trips.csv", "x.toml"]
    loaded = scenarios.load(tmp_path / "x.toml")
    assert saving.scenario_data(loaded) == saving.scenario_data(scenario)
    before, after = (sim.run(each).summary | {"sim_cpu_s": 0} for each in (scenario, loaded))
    assert before == after


@pytest.mark.parametrize("name", ["padded ", "#N/A", "１０１"])
def test_a_name_that_a_table_would_change_is_saved_inline(tmp_path, name):
    scenarios.save(long_scenario(name), tmp_path / "x.toml")
    assert scenarios.load(tmp_path / "x.toml").services["main"].trips[0].name == name


@pytest.mark.parametrize("name", [name for name in scenarios.examples() if not is_problem(name)])
def test_an_example_is_saved_as_it_is(tmp_path, name):
    scenario = scenarios.load(name)
    scenarios.save(scenario, tmp_path / "x.toml")
    assert saving.scenario_data(scenarios.load(tmp_path / "x.toml")) == saving.scenario_data(
        scenario
    )


def test_the_keys_for_track_drivers_and_tariffs_are_saved(tmp_path):
    loop = {"passing_loop": True, "platform_length_m": 150, "sidings": 0, "junction": "flying"}
    line = {
        "stations": [["A", 0], {"name": "B", "position_m": 1000} | loop, ["C", 2300]],
        "tunnels": [[100, 400, 1.7]],
        "single_track": [["A", "C"]],
        "signals_m": [500.5],
        "crossings": "fixed",
    }
    prices = [{"start": "22:00", "end": "06:00", "price_per_kwh": [0.1, 0.2], "months": [1, 2]}]
    scenario = small_scenario(
        METRO | {"standby_kw": 12, "power_factor": 0.9},
        line=line,
        service={"driver": "typical", "margin_pct": 8, "mode": "tram"},
        supply={"base_kw": 40},
        tariff={"date": "2024-01-15", "prices": prices, "price_per_kwh": 0.3},
        name="all",
    )
    scenarios.save(scenario, tmp_path / "x.toml")
    assert scenarios.load(tmp_path / "x.toml") == scenario
    assert kind_of(tmp_path / "x.toml", tmp_path / "x.toml") == "scenario"
    write_line_table(tmp_path / "stations.csv", scenario.lines["line"].stations)
    assert scenarios.load(tmp_path / "x.toml", {"lines.line.stations": "stations.csv"}) == scenario


def test_a_failed_save_leaves_all_the_earlier_files(tmp_path, monkeypatch):
    scenarios.save(long_scenario(), tmp_path / "x.toml")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}

    def fail(*_):
        raise OSError("disk full")

    monkeypatch.setattr(saving, "write_flows", fail)
    with pytest.raises(OSError, match="disk full"):
        scenarios.save(long_scenario("another"), tmp_path / "x.toml")
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
