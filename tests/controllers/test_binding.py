"""A user's compiled controller: what it may be given, what it may read, and how it is reused."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from numba.experimental import jitclass

from railwatt import controllers, scenarios, sim
from support import Bound, small_scenario

FIELD = "slack_s"


@numba.njit
def _add_slack(state, total):
    total[0] += state.trains.slack_s.sum()


@jitclass([])
class Adder:
    def __init__(self):
        pass

    def add(self, state, total):
        total[0] += state.trains.slack_s.sum()


def _by_key(state, total):
    total[0] += state.trains["slack_s"].sum()


def _by_named_key(state, total):
    total[0] += state.trains[FIELD].sum()


def _by_helper(state, total, helper):
    helper(state, total)


def _by_object(state, total, adder):
    adder.add(state, total)


def _by_class(state, total):
    Adder().add(state, total)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (_by_key, tuple),
        (_by_named_key, tuple),
        (_by_helper, lambda: [_add_slack]),
        (_by_object, lambda: [Adder()]),
        (_by_class, tuple),
    ],
)
def test_a_field_that_is_filled_on_demand_is_there_however_it_is_reached(function, arguments):
    compiled, plain = np.zeros((2, 1))
    sim.run(small_scenario(), [Bound(function, compiled, *arguments())])
    sim.run(small_scenario(), [SimpleNamespace(act=lambda s: _add_slack.py_func(s, plain))])
    assert compiled[0] == plain[0] > 0


def _with_default(state, total, first, second=20.0):
    total[0] = first + second


def _with_any_number(state, total, *numbers):
    total[0] = numbers[0] + numbers[1]


@pytest.mark.parametrize(
    ("function", "arguments"), [(_with_default, [1.0]), (_with_any_number, [1.0, 20.0])]
)
def test_arguments_are_matched_as_python_matches_them(function, arguments):
    sim.run(small_scenario(), [Bound(function, total := np.zeros(1), *arguments)])
    assert total[0] == 21


def test_a_start_that_returns_nothing_is_explained():
    class Forgetful(sim.CompiledController):
        def start(self, state):
            pass

    with pytest.raises(sim.ControllerError, match="start must return what to call each second"):
        sim.run(small_scenario(), [Forgetful()])


def test_a_frozen_dataclass_will_do():
    @dataclass(frozen=True)
    class Frozen(sim.CompiledController):
        total: np.ndarray

        def start(self, state):
            return state.bind(_with_default, self.total, 1.0)

    sim.run(small_scenario(), [controller := Frozen(np.zeros(1))])
    assert controller.total[0] == 21


@pytest.fixture
def late_day():
    return scenarios.load("twelve-trains", {"random_delays": {"probability_pct": 5, "mean_s": 90}})


@pytest.mark.parametrize("spec", ["headway-hold", "headway-hold:eco=true"])
def test_a_run_within_a_run_may_use_the_same_controller(spec, late_day):
    stack = controllers.from_spec(spec)

    def look_ahead(env, state):
        while True:
            yield env.timeout(200)
            sim.run(small_scenario(), stack)

    alone = sim.run(late_day, stack)
    assert sim.run(late_day, stack, processes=[look_ahead]).stops.equals(alone.stops)
    assert not sim.run(late_day, []).stops.equals(alone.stops)


def test_threads_and_pickles_may_share_a_controller(late_day):
    stack = controllers.from_spec("headway-hold")
    alone = sim.run(late_day, stack)
    with ThreadPoolExecutor(3) as pool:
        stacks = [stack, stack, pickle.loads(pickle.dumps(stack))]
        results = list(pool.map(lambda own: sim.run(late_day, own), stacks))
    assert all(result.stops.equals(alone.stops) for result in results)


def test_numba_compiles_a_function_with_no_module_once_railwatt_is_imported():
    program = (
        "import numba, railwatt.sim\n"
        "exec('def one(): return 1', names := {})\n"
        "print(numba.njit(names['one'])())"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("1\n", "")
