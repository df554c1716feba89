import pytest

from railwatt import controllers, scenarios, sim


def running_times_s(stops):
    trips = stops.groupby("trip", observed=True)
    return list(trips.arrival_s.last() - trips.departure_s.first())


def changes(trace):
    limits = trace.trains.groupby("trip", observed=True).notch_limit
    return int((limits.diff().fillna(0) != 0).sum())


def test_three_trains_without_control_match_the_paper():
    result = sim.run(scenarios.load("three-trains"))
    assert result.summary["peak_kw"] == pytest.approx(3600)
    assert running_times_s(result.stops) == pytest.approx([74.5] * 3, abs=0.05)
    assert list(result.trips.traction_kwh) == pytest.approx([15.08] * 3, abs=0.02)


@pytest.mark.parametrize("step_s", [0.25, 1, 2])
def test_limiter_holds_the_cap_and_leaves_train_2_alone(traced, step_s):
    scenario = scenarios.load("three-trains", {"step_s": step_s})
    free, limited = traced(scenario), traced(scenario, [controllers.FuzzyNotchLimiter()])
    assert limited.summary["peak_kw"] <= 2500
    assert limited.trip("2").speed_kmh.equals(free.trip("2").speed_kmh)
    assert max(running_times_s(limited.stops)) <= 90


def test_interval_rule_spares_the_drivers_commands(traced):
    scenario = scenarios.load("three-trains")
    calm, hasty = controllers.FuzzyNotchLimiter(), controllers.FuzzyNotchLimiter(interval_s=0)
    assert changes(traced(scenario, [calm])) == calm.command_changes
    assert changes(traced(scenario, [hasty])) > calm.command_changes


def test_limiter_holds_every_feeder_of_the_ring():
    scenario = scenarios.load("ring")
    assert sim.run(scenario).summary["over_cap_s"] > 1000
    assert sim.run(scenario, [controllers.FuzzyNotchLimiter()]).summary["over_cap_s"] == 0


def test_limiter_without_a_cap_changes_nothing_and_can_be_reused():
    limiter, capped = controllers.FuzzyNotchLimiter(), scenarios.load("three-trains")
    first = sim.run(capped, [limiter]).stops
    free = scenarios.load("three-trains", {"feeders.all.cap_kw": None})
    assert sim.run(free, [limiter]).stops.equals(sim.run(free).stops)
    assert sim.run(capped, [limiter]).stops.equals(first)
