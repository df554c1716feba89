"""Shifting a timetable's departures."""

import numpy as np
import pytest

from railwatt import scenarios, sim
from railwatt.controllers import coordinate
from support import IDEAL, METRO, shared, small_scenario


def busy_line(**service):
    usual = {"direction": "both", "first": 600, "last": 4200, "headway_s": 150, "min_dwell_s": 22}
    return small_scenario(METRO, (0, 900, 2100, 3000, 4400), service=usual | service)


def changes_s(before, after):
    tables = [sim.timetable(s).set_index(["trip", "station"]) for s in (before, after)]
    columns = ["arrival_s", "departure_s"]
    return tables[1][columns].loc[tables[0].index] - tables[0][columns], tables[1]


def test_a_start_is_moved_onto_the_other_trains_braking():
    # One brakes to rest from 150 s to 170 s, and the other starts too late to use much of it.
    trips = [{"name": "a", "departure": 100, "controlled": False}, {"name": "b", "departure": 158}]
    service = {"trips": trips, "supplement_pct": 0}
    scenario = small_scenario(IDEAL, line={"signalling": "none"}, service=service)
    figures = coordinate(scenario, max_shift_s=30, delays="none").figures
    # Both powers are 100 kN × speed. Try every start, and take the lesser in each second.
    start_s = np.arange(100, 190)[:, None]
    times_s = np.arange(150, 170) + 0.5
    drawn_w = np.where(times_s - start_s < 20, (times_s - start_s).clip(min=0), 0) * 100e3
    used_kwh = np.minimum(drawn_w, (170 - times_s) * 100e3).sum(axis=1) / 3.6e6
    assert list(figures["shifts_s"]) == ["b"]
    assert figures["shifted"]["regen_used_kwh"] == pytest.approx(used_kwh.max(), rel=0.02)
    assert figures["baseline"]["regen_used_kwh"] == pytest.approx(used_kwh[58], rel=0.02)


@pytest.mark.parametrize("turnround_s", [None, 70])
def test_shifts_keep_bounds_dwells_and_signals(turnround_s):
    scenario = busy_line(turnround_s=turnround_s)
    shifted = coordinate(scenario, max_shift_s=8, max_early_s=3, max_extra_dwell_s=5, delays="none")
    changes, table = changes_s(scenario, shifted.scenario)
    leaving = changes.groupby("trip").head(-1).departure_s
    assert (leaving.min(), leaving.max()) == pytest.approx((-3, 8), abs=1e-5)
    between = table.groupby("trip").nth(slice(1, -1))
    assert (between.departure_s - between.arrival_s).between(22 - 1e-5, 35 + 1e-5).all()
    assert shifted.figures["saving_pct"] > 2
    assert shifted.figures["shifted"]["max_delay_s"] < 0.1


def test_the_peak_is_cut_and_nothing_moves_far_from_the_window():
    scenario = busy_line()
    shifted = coordinate(scenario, objective="peak", window="00:30-00:50")
    changes, table = changes_s(scenario, shifted.scenario)
    assert shifted.figures["peak_cut_pct"] > 10
    assert abs(changes[table.departure_s.loc[changes.index] < 1200]).max(axis=None) < 1e-5


@pytest.mark.slow
def test_shifts_designed_for_delays_do_better_on_unseen_delayed_days():
    morning = [{"first": "07:00", "last": "09:30", "headway_s": 200}]
    ring = scenarios.load("ring", {"services.local.periods": morning})
    calm, robust = (coordinate(ring, delays=level).figures["stress"] for level in ("none", "light"))
    assert robust["light"]["saving_pct"] > calm["light"]["saving_pct"]
    assert calm["none"]["saving_pct"] > calm["heavy"]["saving_pct"] + 2


def test_without_regeneration_nothing_is_moved():
    assert coordinate(scenarios.load("three-trains")).figures["shifts_s"] == {}


def test_on_a_dc_network_shifts_save_more_than_eco_running_alone(cli, tmp_path):
    day, out = shared("scenarios/yizhuang-dc.toml"), tmp_path / "shifted.toml"
    morning = ["--set", "services.main.last=06:30"]
    figures = cli("coordinate", day, *morning, "-c", "eco-running", "--out", out, "--json").json()
    assert figures["shifted"]["supplied_kwh"] < figures["baseline"]["supplied_kwh"]
    assert max(abs(s) for shifts_s in figures["shifts_s"].values() for s in shifts_s) <= 10
    assert figures["shifted"]["max_delay_s"] < 1
    assert cli("run", out, "--json").json()["supplied_kwh"] == figures["shifted"]["supplied_kwh"]


def test_a_bound_out_of_range_is_refused(cli):
    done = cli("coordinate", "three-trains", "--max-shift", 500)
    assert (done.code, "from 0 to 120" in done.err) == (2, True)


def test_a_timetable_with_every_trip_cancelled_is_refused():
    with pytest.raises(sim.InputError, match="every trip is cancelled"):
        coordinate(small_scenario(cancelled=["main-F1"]))
