import numpy as np
import pytest

from railwatt import controllers, scenarios, sim
from random_railways import random_scenario
from support import METRO, shared, small_scenario

BUSY = {"direction": "both", "first": 60, "last": 9000, "headway_s": 150}


def test_three_trains_use_all_of_the_cap():
    result = sim.run(scenarios.load("three-trains"), [controllers.CapAllocator()])
    assert result.summary["peak_kw"] == pytest.approx(2500, abs=1e-3)
    assert result.summary["over_cap_s"] == 0
    # Continuous sharing with train 1 always first, recomputed independently, takes 82.5 s.
    assert 82.4 < result.stops.arrival_s[1] < 86


def test_whole_notches_leave_the_power_alone(traced):
    trace = traced(scenarios.load("three-trains"), [controllers.CapAllocator(notches=True)])
    assert trace.summary["peak_kw"] < 2500
    assert trace.trip("1").notch_limit.min() < 3


@pytest.mark.parametrize("order", [1, -1])
def test_train_with_no_time_in_hand_is_served_first(order):
    trips = [
        {"name": "hurried", "stations": ["A", "B"], "departures": [60, 140]},
        {"name": "leisurely", "stations": ["B", "A"], "departures": [60, 170]},
    ]
    feeders = {"all": {"line": "line", "cap_kw": 2620}}
    scenario = small_scenario(METRO, (0, 1200), (), {"trips": trips[::order]}, feeders=feeders)
    by_need, by_speed = (
        sim.run(scenario, [controllers.CapAllocator(patience_s=patience_s)]).summary["max_delay_s"]
        for patience_s in (10, 1e9)
    )
    assert by_need < 0.5 < by_speed


def busy(**supply):
    feeders = {"west": {"line": "line", "to_m": 2000}, "east": {"line": "line", "from_m": 2000}}
    stations_m = (0, 1200, 2100, 3500)
    return small_scenario(METRO, stations_m, (), BUSY, feeders=feeders, supply=supply)


@pytest.mark.parametrize("spec", ["cap-allocator", "fuzzy-notch", "none"])
def test_cap_on_all_feeders_together(spec):
    cap_kw = 0.6 * sim.run(busy()).summary["peak_kw"]
    scenario = busy(cap_kw=cap_kw, enforce=spec == "none")
    summary = sim.run(scenario, controllers.from_spec(spec)).summary
    assert 0.98 * cap_kw < summary["peak_kw"] < cap_kw + 1e-6
    assert summary["over_cap_s"] == 0


@pytest.mark.parametrize("step_s", [0.5, 1, 2])
def test_cap_on_30_minute_demand(traced, step_s):
    cap_kw = 0.85 * sim.run(busy()).summary["peak_30min_kw"]
    scenario = busy(cap_30min_kw=cap_kw).replace(step_s=step_s)
    power_kw = traced(scenario, [controllers.CapAllocator()]).feeders["total"]
    steps = round(1800 / step_s)
    assert 0.97 * cap_kw < np.convolve(power_kw, np.ones(steps) / steps).max() <= cap_kw + 1e-6


def test_30_minute_cap_that_is_met_anyway_changes_nothing():
    free = sim.run(busy())
    scenario = busy(cap_30min_kw=1.1 * free.summary["peak_30min_kw"])
    assert sim.run(scenario, [controllers.CapAllocator()]).stops.equals(free.stops)


@pytest.mark.parametrize("seed", range(16))
def test_holds_the_cap_on_random_railways(seed):
    scenario = random_scenario(seed)
    scenario = scenario.replace(feeders={"all": scenario.feeders["all"].replace(enforce=False)})
    summary = sim.run(scenario, [controllers.CapAllocator(notches=seed % 2 == 1)]).summary
    assert (summary["over_cap_s"], summary["trips_cancelled"]) == (0, 0)


def test_nearly_halves_the_peak_of_the_yizhuang_day():
    path = shared("scenarios/yizhuang-day.toml")
    free = sim.run(scenarios.load(path)).summary
    scenario = scenarios.load(path, {"feeders.all.cap_kw": 0.55 * free["peak_kw"]})
    summary = sim.run(scenario, [controllers.CapAllocator()]).summary
    assert summary["over_cap_s"] == 0
    assert summary["mean_delay_s"] <= 2
    assert summary["max_delay_s"] <= 15
    assert summary["supplied_kwh"] <= 1.02 * free["supplied_kwh"]
