import csv

import numpy as np
import pytest

from railwatt import scenarios, sim
from railwatt.scenarios import assess
from support import METRO, small_scenario

NETWORK = {"nominal_v": 750, "no_load_v": 825, "source_ohm": 0.01, "loop_ohm_per_km": 0.015}
SERVICE = {"direction": "both", "first": "6:00", "last": "6:30", "headway_s": 240}


def railway(**dc):
    dc = NETWORK | {"substations_m": [0, 2000, 4000, 6000]} | dc
    return small_scenario(METRO, (0, 1400, 3000, 4500, 6000), (), SERVICE, supply={"dc": dc})


def useful_voltage_v(rows):
    """Energy over charge."""
    power_kw = rows.power_kw.astype(float).abs()
    return power_kw.sum() / (power_kw / rows.voltage_v).sum()


def failed(case):
    return {key for key, check in case["checks"].items() if not check["passes"]}


def test_strong_network_passes_whole_and_with_each_substation_out():
    cases = assess(railway(loop_ohm_per_km=0.005))
    assert [case["out"] for case in cases] == [[], ["S0"], ["S1"], ["S2"], ["S3"]]
    assert all(case["passes"] for case in cases)
    lowest_v = [case["checks"]["lowest_v"]["value"] for case in cases]
    assert lowest_v[0] > max(lowest_v[1:])


def test_weak_stretch_fails_at_its_place():
    weak = {"from_m": 4000, "to_m": 6000, "loop_ohm_per_km": 0.6}
    (case,) = assess(railway(stretches=[weak]), outages=[])
    assert not case["passes"]
    for key in (*failed(case), "lowest_v"):
        assert 4000 < case["checks"][key]["position_m"] < 6000
    assert case["checks"]["delay_s"]["value"] > 5


def test_figures_agree_with_pandas_on_the_trace(traced):
    scenario = railway(
        rails={"ohm_per_km": 0.01, "leakage_siemens_per_km": 0.1},
        substation_ratings=[[60, 9000]],
        substations={"S2": {"ratings": [[60, 500]]}},
        conductor_ratings=[[300, 100]],
        limits={"low_v": 800, "low_for_s": 5, "rail_v": 5, "highest_rail_v": 8},
        record_conductors=True,
    )
    (case,), trace = assess(scenario, outages=[]), traced(scenario)
    checks, rows = case["checks"], trace.trains
    values = {key: check["value"] for key, check in checks.items()}
    lowest = rows.loc[rows.voltage_v.idxmin()]
    assert values["lowest_v"] == pytest.approx(lowest.voltage_v, abs=1e-3)
    assert values["highest_v"] == rows.voltage_v.max()
    spells = (rows.voltage_v >= 800).groupby(rows.trip, observed=True).cumsum()
    low = rows.assign(spell=spells).query("voltage_v < 800")
    assert values["low_for_s"] == low.groupby(["trip", "spell"], observed=True).size().max()
    useful_v = rows[rows.notch > 0].groupby("trip", observed=True).apply(useful_voltage_v)
    assert values["mean_useful_train_v"] == pytest.approx(useful_v.min(), rel=1e-6)
    for kind, seconds, columns in (("substation", 60, [2]), ("conductor", 300, slice(None))):
        squares = trace._by_step(f"{kind}s", "current_a").iloc[:, columns].astype(float) ** 2
        rms_a = np.sqrt(squares.rolling(seconds).mean().max().max())
        assert values[f"{kind}_rms_{seconds}s_a"] == pytest.approx(rms_a, rel=1e-5)
    assert checks["substation_rms_60s_a"]["subject"] == "substation S2"
    rails_v = np.append(rows.rail_v, trace._read("substations/rail_v"))
    assert values["highest_rail_v"] == np.abs(rails_v).max()
    assert failed(case) == {
        "low_for_s",
        "substation_rms_60s_a",
        "conductor_rms_300s_a",
        "highest_rail_v",
    }


def test_mean_of_a_zone_covers_all_its_trains(traced):
    scenario = railway(substations_m=[0, 6000])
    (case,) = assess(scenario, outages=[])
    mean_v = useful_voltage_v(traced(scenario).trains)
    assert case["checks"]["mean_useful_zone_v"]["value"] == pytest.approx(mean_v, rel=1e-6)


def test_delay_is_that_against_a_run_with_no_network():
    scenario = railway(substations_m=[0], loop_ohm_per_km=0.04)
    (case,) = assess(scenario, outages=[])
    weak, free = (sim.run(each).stops.arrival_s for each in (scenario, scenario.replace(supply={})))
    assert case["checks"]["delay_s"]["value"] == pytest.approx((weak - free).max(), abs=0.01)
    assert (weak - free).max() > 10


def test_outage_that_leaves_track_dead_fails_and_says_where():
    _, case = assess(railway(substations_m=[0, 6000], gaps=[{"position_m": 3500}]), outages=["S1"])
    assert not case["passes"]
    assert "voltage is too low" in case["error"]


def test_command_writes_a_table_and_a_report(cli, tmp_path):
    scenarios.save(railway(), tmp_path / "line.toml")
    arguments = (
        "assess",
        tmp_path / "line.toml",
        "--outage",
        "S0+S1 + S2",
        "--out",
        tmp_path / "out",
    )
    cases = cli(*arguments, "--json", "-j", 2).json()
    assert [(case["out"], case["passes"]) for case in cases] == [
        ([], True),
        (["S0", "S1", "S2"], False),
    ]
    with (tmp_path / "out/assessment.csv").open(encoding="utf-8-sig") as stream:
        failures = [row for row in csv.DictReader(stream) if row["passes"] == "false"]
    assert {row["check"] for row in failures} == failed(cases[1])
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert failures[0]["place"] in page
    assert "second hand" in page
    assert "fails in 1 of 1 outage" in cli(*arguments, "-j", 1).out


def test_bad_requests_exit_2(cli):
    assert (done := cli("assess", "three-trains")).code == 2
    assert "no network to assess" in done.err
    assert "did you mean 'West'" in cli("assess", "main-line-ac", "--outage", "Wets").err
