"""The tables with which one run's trains are driven along their plans."""

from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ....sim import State
from ....sim.arrays import NONE, Table
from ....sim.clock import Span
from ....sim.toolkit import SLOWEST_SHARE, packed
from ....sim.world.routines import MostlyCompiled
from ...solvers.run_curves.following import POINT, RUN, most_points
from ...solvers.run_curves.plans import plans_of
from ..successions import successive_departures
from .driving import LEG_PLANS, Driving, drive_trains

_FIRST_SLOTS = 64
_aims_by_run: "WeakKeyDictionary[State, Table]" = WeakKeyDictionary()


def aims_of(state: State) -> Table:
    """The arrival to aim for at each call. A run's controllers share it, and may put it back."""
    if state not in _aims_by_run:
        _aims_by_run[state] = state.world.calls["due_arrival_s"].copy()
    return _aims_by_run[state]


def runs_within(state: State, span: Span) -> Table:
    """For each call, whether the run that leaves it is timetabled to overlap a span."""
    calls = state.world.calls
    return (calls["due_departure_s"] < span[1]) & (np.roll(calls["due_arrival_s"], -1) > span[0])


def _longest_runs_s(state: State) -> Table:
    """For each call, the most that the run from it may take, however padded it is.

    There is a limit only where another train wants the track: behind it, or on single track.
    """
    tables, calls = state.tables, state.world.calls
    first, second = successive_departures(tables)
    wanted = np.full(len(calls), any(line.single_track for line in tables.scenario.lines.values()))
    wanted[first] |= calls["due_departure_s"][second] < calls["due_arrival_s"][first + 1]
    return np.where(wanted, SLOWEST_SHARE * state.world.legs["min_time_s"][calls["leg"]], np.inf)


class Fleet(MostlyCompiled):
    """Call it each second to drive the trains that leave the `chosen` calls.

    A controller that sets its own `aims_s` gives a `kernel` like `drive_trains`, and what else
    that takes.
    """

    def __init__(
        self,
        state: State,
        chosen: Table,
        aims_s: Table | None = None,
        kernel: Callable[..., bool] = drive_trains,
        arguments: tuple[Any, ...] = (),
    ) -> None:
        plans = [plans_of(leg) for leg in state.tables.legs]
        legs = np.zeros(len(plans), LEG_PLANS)
        legs["plans"], legs["stages"] = np.transpose([each.bands.shape[:2] for each in plans])
        for first, sizes in (
            ("first_stage", legs["stages"]),
            ("first_plan", legs["plans"]),
            ("first_speed", legs["plans"] * legs["stages"]),
        ):
            legs[first] = np.cumsum(sizes) - sizes
        legs["solved_time_s"] = np.nan
        self._state, self._kernel, self._arguments = state, kernel, arguments
        self._tables = (
            aims_of(state) if aims_s is None else aims_s,
            _longest_runs_s(state),
            chosen,
            legs,
            np.concatenate([each.stages for each in plans], dtype=plans[0].stages.dtype),
            np.concatenate([each.bands.reshape(-1, 2) for each in plans]),
            np.concatenate([each.times_s for each in plans]),
            np.concatenate([each.prices_w for each in plans]),
        )
        self._points, self._slots = most_points(legs["stages"].max()), _FIRST_SLOTS
        self._drive = self._with_slots()

    @property
    def routines(self) -> tuple[Callable[[], Any], ...]:
        return (self._drive,)

    def __call__(self) -> None:
        while self._drive():
            self._slots *= 4
            self._drive = self._with_slots()

    def _with_slots(self) -> Callable[[], Any]:
        drives = np.zeros(self._slots, RUN)
        drives["call"] = NONE
        points = np.zeros((self._slots, self._points), POINT)
        driving = packed(Driving(*self._tables, drives, points))
        return self._state.bind(self._kernel, driving, *self._arguments)
