"""Answering a power-saving request."""

import json
import re

import numpy as np
import pytest

from railwatt import scenarios, sim
from railwatt.controllers.studies.days import LEVELS, unseen_days
from railwatt.sim.railway.timetable import schedule
from support import METRO, small_scenario

STATIONS_M = (0, 900, 2100, 3000, 4400, 5300)
SERVICE = {"direction": "both", "first": "07:00", "last": "08:20", "headway_s": 240}
SERVICE |= {"turnround_s": 90, "min_dwell_s": 22}
DEMAND = {"daily_passengers": 14_000, "weights": {"C": 4}}
QUICK = {"delays": "none", "without": ["shifts"]}


def railway(demand=DEMAND, **service):
    stock = METRO | {"capacity_passengers": 900}
    return small_scenario(stock, STATIONS_M, service=SERVICE | service, demand=demand)


def same_figures(first, second):
    return first | {"sim_cpu_s": 0} == second | {"sim_cpu_s": 0}


def trains_in_use(scenario):
    trips = [trip for trip in schedule(scenario) if not trip.cancelled]
    return len(trips) - sum(trip.next_trip is not None for trip in trips)


@pytest.mark.parametrize(("demand", "save_pct"), [(DEMAND, 1), (DEMAND, 45), (None, 25)])
@pytest.mark.slow
def test_the_saving_is_met_with_todays_trains_and_less_harm_than_thinning(demand, save_pct):
    today = railway(demand)
    plan = scenarios.plan(today, save_pct=save_pct)
    before, after = sim.run(today).summary, sim.run(plan.scenario).summary
    assert after["supplied_kwh"] <= before["supplied_kwh"] * (1 - save_pct / 100)
    assert same_figures(after, plan.figures["plan"])
    assert after["max_delay_s"] < 1
    assert trains_in_use(plan.scenario) <= trains_in_use(today)
    key = "added_passenger_hours" if demand else "added_lateness_s"
    assert plan.figures[key] < 0.65 * plan.figures["thinning_alone"][key]
    for each in (key, "saving_pct"):
        assert sum(lever[each] for lever in plan.figures["levers"]) == pytest.approx(
            plan.figures[each]
        )


@pytest.mark.slow
def test_a_saving_and_a_cap_in_a_window(cli, tmp_path):
    scenarios.save(railway(), tmp_path / "today.toml")
    asked = ["--save", 20, "--cap-kw", 2200, "--window", "07:20-08:10", "--out", tmp_path / "plan"]
    figures = cli("plan", tmp_path / "today.toml", *asked, "--json").json()
    span = (7 * 3600 + 20 * 60, 8 * 3600 + 10 * 60)
    before, after = sim.run(railway()), sim.run(scenarios.load(tmp_path / "plan"))
    assert before.peak_kw(*span) > 1.5 * 2200
    assert after.peak_kw(*span) <= 2200
    assert after.supplied_kwh(*span) <= 0.8 * before.supplied_kwh(*span)
    assert same_figures(after.summary, figures["plan"])
    assert same_figures(before.summary, figures["baseline"])
    assert json.loads((tmp_path / "plan/plan.json").read_text())["plan"] == figures["plan"]
    assert "power-sharing" in (tmp_path / "plan/report.html").read_text(encoding="utf-8")
    assert (tmp_path / "plan/timetable.csv").stat().st_size > 0


def test_it_is_verified_on_the_dc_network():
    dc = {"nominal_v": 750, "source_ohm": 0.02, "loop_ohm_per_km": 0.03}
    today = railway().replace(supply={"dc": dc | {"substations_m": [0, 1800, 3600, 5300]}})
    plan = scenarios.plan(today, save_pct=25, **QUICK)
    after = sim.run(plan.scenario).summary
    assert after["loss_kwh"] > 0
    assert after["supplied_kwh"] <= 0.75 * sim.run(today).summary["supplied_kwh"]


def test_shorter_trains_are_used_where_the_passengers_fit():
    today = railway(DEMAND | {"profile": [["07:00", "07:40", 9], ["07:40", "08:30", 1]]})
    halves = ("mass_t", "length_m", "max_force_kn", "max_power_kw", "max_regen_force_kn")
    half = {key: METRO[key] / 2 for key in halves} | {"capacity_passengers": 200, "davis_a_kn": 1.5}
    today = today.replace(stock=today.stock | {"half": METRO | half})
    plan = scenarios.plan(today, save_pct=15, delays="none", shorter={"train": "half"})
    result = sim.run(plan.scenario)
    assert 0 < (result.trips.stock == "half").sum() < len(result.trips) / 2
    assert (result.summary["passengers_left_behind"], result.summary["trips_cancelled"]) == (0, 0)
    assert "shorter-trains" in [lever["lever"] for lever in plan.figures["levers"]]


@pytest.mark.parametrize(
    "barred", [["reallocation", "shifts"], ["cooperative", "longer-running"], ["cancellations"]]
)
def test_a_barred_lever_is_not_pulled(barred):
    figures = scenarios.plan(railway(), save_pct=22, without=barred, delays="none").figures
    assert figures["saving_pct"] >= 22
    assert not set(barred) & {lever["lever"] for lever in figures["levers"]}


@pytest.mark.slow
def test_named_vehicles_still_make_their_trips(tmp_path):
    scenarios.export_gtfs(railway(), tmp_path / "feed.zip")
    report = scenarios.import_gtfs(tmp_path / "feed.zip", "main", "2026-01-14", tmp_path / "in")
    today = scenarios.load(report.path, {"demand": DEMAND})
    plan = scenarios.plan(today, save_pct=35, **QUICK)
    assert plan.figures["saving_pct"] >= 35
    assert plan.figures["plan"]["max_delay_s"] < 1
    assert trains_in_use(plan.scenario) <= trains_in_use(today)


@pytest.mark.slow
def test_a_request_out_of_reach_says_what_can_be_met():
    today = railway(last="07:40")
    with pytest.raises(sim.InfeasibleError, match="the most that can be saved is") as saving:
        scenarios.plan(today, save_pct=95)
    best_pct = float(re.search(r"saved is ([\d.]+)%", str(saving.value))[1])
    assert scenarios.plan(today, save_pct=best_pct).figures["saving_pct"] >= best_pct > 45
    with pytest.raises(sim.InfeasibleError, match="the lowest cap that can be held") as cap:
        scenarios.plan(today, cap_kw=50)
    best_kw = float(re.search(r"held is ([\d,]+) kW", str(cap.value))[1].replace(",", ""))
    assert scenarios.plan(today, cap_kw=best_kw).figures["plan"]["peak_kw"] <= best_kw < 2200


def test_the_saving_survives_heavy_delays_on_days_of_the_users_own():
    today = railway()
    plan = scenarios.plan(today, save_pct=20, delays="heavy", max_early_s=0)
    days = [{"random_delays": LEVELS["heavy"], "seed": seed} for seed in range(70, 76)]
    before, after = (
        sum(sim.run(scenario.replace(**day)).summary["supplied_kwh"] for day in days)
        for scenario in (today, plan.scenario)
    )
    heavy = plan.figures["stress"]["heavy"]
    low_pct, high_pct = heavy["interval"]["saving_pct"]
    assert after <= 0.8 * before
    assert low_pct - 2 < 100 * (1 - after / before) < high_pct + 2
    assert (heavy["met"], plan.figures["early"]["early"], plan.figures["cancelled"]) == (
        True,
        0,
        [],
    )


def test_a_saving_that_delays_would_lose_is_warned_of():
    figures = scenarios.plan(railway(), save_pct=20, delays="none", without=["cooperative"]).figures
    assert [figures["stress"][level]["met"] for level in ("none", "heavy")] == [True, False]
    assert any("15 s, the saving falls to" in warning for warning in figures["warnings"])


def test_what_the_typical_driver_leaves_to_save_is_shown_apart():
    today = railway(driver="typical", supplement_pct=20)
    figures = scenarios.plan(today, save_pct=5, **QUICK).figures
    on_time_kwh = sim.run(railway(supplement_pct=20)).summary["supplied_kwh"]
    # Typical drivers differ from day to day, so the figure is a mean over the unseen days.
    days = unseen_days(today, "none", figures["stress"]["none"]["days"])
    typical_kwh = [sim.run(luck.applied_to(today)).summary["supplied_kwh"] for luck in days]
    assert len(set(typical_kwh)) > 1
    expected_pct = 100 * sum(1 - on_time_kwh / kwh for kwh in typical_kwh) / len(days)
    assert figures["on_time_driving_pct"] == pytest.approx(expected_pct)
    assert expected_pct > 1


def test_the_cheapest_plan_saves_more_where_time_is_worth_less():
    today = railway().replace(tariff={"price_per_kwh": 0.2})
    dear, cheap = (
        scenarios.plan(today, cheapest=True, value_of_time=value, **QUICK).figures
        for value in (20, 1)
    )

    def gain(figures, value):
        return figures["saved_cost"] - value * max(figures["added_passenger_hours"], 0)

    assert cheap["saving_pct"] > dear["saving_pct"] + 5
    assert gain(dear, 20) > max(gain(cheap, 20), 0)
    assert gain(cheap, 1) > gain(dear, 1)
    assert cheap["saved_cost"] == pytest.approx(0.2 * cheap["saved_kwh"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "ask for a saving"),
        (["--save", "nan"], "save_pct"),
        (["--save", 5, "--window", "20:00-17:00"], "must end after it starts"),
        (["--save", 5, "--window", "20:00-21:00"], "no energy is supplied"),
        (["--save", 5, "--shorter", "big=small"], "unknown stock 'big'"),
        (["--save", 5, "--without", "trains"], "'shifts' or 'cancellations'"),
        (["--save", 5, "--delays", "some"], "'light' or 'heavy'"),
        (["--save", 5, "--max-early", -1], "max_early_s"),
        (["--cheapest"], "go together"),
        (["--cheapest", "--value-of-time", 10], "needs a [tariff]"),
    ],
)
def test_bad_requests_are_refused(cli, tmp_path, arguments, cause):
    done = cli("plan", "three-trains", *arguments, "--out", tmp_path / "plan")
    assert (done.code, cause in done.err) == (2, True), done.err
    assert not list(tmp_path.iterdir())


def test_it_replaces_only_another_plan(cli, tmp_path):
    (tmp_path / "scenario.toml").write_text("mine")
    assert cli("plan", "three-trains", "--cap-kw", 2500, "--out", tmp_path).code == 2
    assert (tmp_path / "scenario.toml").read_text() == "mine"
    again = ["--cap-kw", 2500, "--out", tmp_path / "capped.toml"]
    assert [cli("plan", "three-trains", *again).code for _ in range(2)] == [0, 0]
    assert cli("plan", tmp_path / "capped.toml", *again).code == 2


def test_a_trip_that_is_to_be_delayed_is_not_cancelled_for_it():
    delays = [{"trip": f"main-F{n}", "station": "B", "delay_s": 100} for n in range(2, 20, 2)]
    figures = scenarios.plan(railway().replace(disturbances=delays), save_pct=45, **QUICK).figures
    assert figures["cancelled"]
    assert not {delay["trip"] for delay in delays} & set(figures["cancelled"])


@pytest.mark.parametrize(
    ("todays_kw", "caps_kw"), [(9000, [3500, 3500, 4500, 3500]), (2500, [3500, 3500, 2500, 3500])]
)
def test_in_its_window_the_cap_is_the_lower_of_the_request_and_todays(todays_kw, caps_kw):
    supply = {
        "cap_kw": 3500,
        "cap_windows": [{"start": "07:10", "end": "07:20", "cap_kw": todays_kw}],
    }
    today = railway(last="07:30").replace(supply=supply)
    plan = scenarios.plan(today, cap_kw=4500, window="07:05-07:25", **QUICK)
    times_s = 7 * 3600 + 60 * np.array([2, 7, 15, 22])
    assert [plan.scenario.supply.cap_at_kw(time_s) for time_s in times_s] == caps_kw
