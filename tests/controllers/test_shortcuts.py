"""The world calls a compiled controller itself, where that comes to the same as Python's call."""

from types import SimpleNamespace

import numpy as np
import pytest

from railwatt import controllers, scenarios, sim
from railwatt.sim.world.routines import Routine
from support import IDEAL, Bound, small_scenario


@pytest.fixture
def python_calls(monkeypatch):
    calls, call = [], Routine.__call__
    monkeypatch.setattr(Routine, "__call__", lambda self: calls.append(self) or call(self))
    return calls


def _count(state, counts):
    counts[0] += 1
    return True


def seconds_in(scenario):
    times_s = []
    sim.run(scenario, [SimpleNamespace(act=lambda state: times_s.append(state.time_s))])
    return len(times_s)


def test_it_acts_once_each_second_and_only_the_first_time_through_python(python_calls):
    counts = np.zeros(1)
    sim.run(small_scenario(), [Bound(_count, counts)])
    assert counts[0] == seconds_in(small_scenario())
    assert len(python_calls) == 1


def test_more_controllers_than_the_world_has_room_for_all_act():
    counts = np.zeros((12, 1))
    sim.run(small_scenario(), [Bound(_count, own) for own in counts])
    assert set(counts[:, 0]) == {seconds_in(small_scenario())}


def _add_up(state, total, first, second, third, flag):
    total[0] = first[1] + second[1, 0] + third + flag


@pytest.mark.parametrize(
    "first",
    [np.array([1, 2]), np.array([1, 0, 2], np.float32)[::2], (1, 2), np.broadcast_to(2.0, 2)],
)
def test_arguments_of_any_kind_arrive_whole(first):
    total = np.zeros(1)
    second = np.array([[0, 0, 0], [30, 0, 0]], np.int16)
    sim.run(small_scenario(), [Bound(_add_up, total, first, second, 400.5, True)])
    assert total[0] == 433.5


def test_an_act_of_its_own_is_still_called():
    class Counting(Bound):
        calls = 0

        def act(self, state):
            self.calls += 1
            super().act(state)

    sim.run(small_scenario(), [controller := Counting(_count, np.zeros(1))])
    assert controller.calls == seconds_in(small_scenario())


def _slip(state):
    if state.time_s == 90:
        state.commands.coast[5] = True


def test_an_error_names_the_controller_and_the_time():
    stack = [controllers.FuzzyNotchLimiter(), Bound(_slip)]
    with pytest.raises(sim.ControllerError, match=r"Bound.* at 00:01:30: IndexError"):
        sim.run(small_scenario(), stack)


@pytest.mark.parametrize("spec", ["cap-allocator", "cooperative", "headway-hold:eco=true"])
def test_a_built_in_controller_gives_the_same_run_through_python(spec, python_calls):
    overrides = {"random_delays": {"probability_pct": 5, "mean_s": 90}, "supply.cap_kw": 6000}
    scenario = scenarios.load("twelve-trains", overrides)
    direct = sim.run(scenario, spec)
    direct_calls = len(python_calls)
    [own] = controllers.from_spec(spec)
    wrapped = sim.run(scenario, [SimpleNamespace(act=lambda s: own.act(s), stage=own.stage)])
    assert direct.stops.equals(wrapped.stops)
    assert not direct.stops.equals(sim.run(scenario, []).stops)
    assert direct_calls < 0.1 * len(python_calls)


@pytest.mark.parametrize("specs", [[], ["cap-allocator"]])
def test_a_simpy_process_sees_the_trains_as_they_are(specs):
    speeds_kmh = []

    def look(env, state):
        yield env.timeout(70 - env.now)
        speeds_kmh.extend(state.trains.speed_kmh)

    # It leaves at 60 s, and gains 1 m/s each second.
    sim.run(small_scenario(IDEAL, service={"driver": "flat-out"}), specs, processes=[look])
    assert speeds_kmh == [pytest.approx(36)]
