"""Moves that are kept for the next train save time, and change no result."""

import pytest

from railwatt import scenarios, sim
from railwatt.sim.world import tables
from random_railways import random_scenario
from support import small_scenario

EVERY_TWO_MINUTES = {"departures": [], "first": 60, "last": 1800, "headway_s": 120}


def regular(service=(), **keys):
    return small_scenario(
        stations_m=(0, 900, 2100, 3000), service=EVERY_TWO_MINUTES | dict(service), **keys
    )


def assert_same_without_them(scenario, specs, traced, monkeypatch):
    kept = traced(scenario, specs)
    # With a single row, every train's move overwrites the one before.
    monkeypatch.setattr(tables, "_MOST_KNOWN_MOVES", 1)
    anew = traced(scenario, specs)
    assert kept.trains.equals(anew.trains)
    assert kept.stops.equals(anew.stops)


@pytest.mark.parametrize("specs", [[], ["eco-running"], ["fuzzy-notch"], ["cap-allocator"]])
@pytest.mark.parametrize("step_s", [0.25, 1])
def test_a_day_with_delays_and_a_cap_is_the_same_without_them(specs, step_s, traced, monkeypatch):
    scenario = regular(
        step_s=step_s,
        random_delays={"probability_pct": 15, "mean_s": 60},
        feeders={"all": {"line": "line", "cap_kw": 2500, "enforce": True}},
    )
    assert_same_without_them(scenario, specs, traced, monkeypatch)


@pytest.mark.parametrize("seed", range(5))
def test_a_random_railway_is_the_same_without_them(seed, traced, monkeypatch):
    assert_same_without_them(random_scenario(seed), [], traced, monkeypatch)


def test_trains_with_passengers_are_the_same_without_them(traced, monkeypatch):
    assert_same_without_them(scenarios.load("twelve-trains"), [], traced, monkeypatch)


@pytest.mark.parametrize(("driver", "share"), [("on-time", 1), ("typical", 0)])
def test_only_trains_that_run_alike_use_them(driver, share):
    alike = []

    class Watch:
        def act(self, state):
            # Times round differently on each side of a power of two.
            if 1400 < state.time_s < 2048:
                trains = state.world.trains[: len(state.trains)]
                alike.extend(trains["left_alike"][~state.trains.at_platform])

    sim.run(regular({"driver": driver, "supplement_pct": 30}), [Watch()])
    assert sum(alike) / len(alike) == share
