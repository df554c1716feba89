"""A whole day on a real line."""

import numpy as np
import pytest

from checks import least_gap_m, unexplained_kwh, worst_overspeed_kmh
from railwatt import controllers, scenarios, sim
from support import shared


def day(**overrides):
    return scenarios.load(shared("scenarios/yizhuang-day.toml"), overrides)


def test_day_is_on_time_safe_and_balanced(traced):
    trace = traced(day())
    assert trace.summary["trips_completed"] == 720
    assert trace.summary["max_delay_s"] < 1
    assert worst_overspeed_kmh(trace) < 1e-4
    assert least_gap_m(trace) > 500
    assert abs(unexplained_kwh(trace)) < 1e-3 * trace.summary["supplied_kwh"]
    standing = trace.trains[trace.trains.speed_kmh == 0]
    marks_m = np.unique(trace.stops.position_m)
    assert np.abs(np.unique(standing.position_m)[:, None] - marks_m).min(axis=1).max() < 0.01


def test_limiter_alone_holds_three_quarters_of_the_peak():
    cap_kw = 0.75 * sim.run(day()).summary["peak_kw"]
    scenario = day(**{"feeders.all.cap_kw": cap_kw})
    summary = sim.run(scenario, [controllers.FuzzyNotchLimiter()]).summary
    assert summary["over_cap_s"] == 0
    assert summary["peak_kw"] == pytest.approx(cap_kw, rel=0.02)
    assert summary["mean_delay_s"] <= 5
