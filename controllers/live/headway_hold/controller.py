"""The headway-hold controller, plain and eco."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ....sim import CompiledController, State
from ....sim.arrays import Table
from ....sim.toolkit import CANCELLED, COMPLETED
from ....sim.units import HOUR_S, PERCENT
from ....sim.world.routines import MostlyCompiled
from ...solvers.checks import require
from ..eco_running.fleet import Fleet, aims_of
from .holding import RULES, TIMES, hold_trains, plan_holds
from .neighbours import find_neighbours, part_swapped
from .slowing import slow_down

# A plan covers the trips that begin within this time.
_HORIZON_S = 2 * HOUR_S


@dataclass
class HeadwayHold(CompiledController):
    """After a delay, holds the trains ahead and behind at platforms to even out the gaps."""

    spec_name: ClassVar[str] = "headway-hold"
    stage = "drive"

    eco: bool = False
    """Spend the holds as slower running, and reach each terminus at the same time."""
    threshold_s: float = 30.0
    """The lateness, beyond what is already allowed for, at which the holds are planned."""
    gap_pct: float = 30.0
    """How far the gap between two departures may differ from the timetable's."""
    clearance_s: float = 80.0
    """The time from one train's departure to the next one's arrival that keeps signals clear."""
    max_hold_s: float = 600.0
    """The longest hold at one platform."""

    _retimed: list[str] = field(init=False, repr=False, compare=False, default_factory=list)

    def __post_init__(self) -> None:
        require(1 <= self.threshold_s < math.inf, "threshold_s must be 1 or more")
        require(1 <= self.gap_pct < math.inf, "gap_pct must be 1 or more")
        require(0 <= self.clearance_s < math.inf, "clearance_s must be 0 or more")
        require(0 <= self.max_hold_s <= HOUR_S, "max_hold_s must lie between 0 and 3600")

    @property
    def retimed_trips(self) -> list[str]:
        """The trips that the last run put back for the sake of another."""
        return list(self._retimed)

    def start(self, state: State) -> Callable[[], Any]:
        self._retimed = []
        return _Recovery(self, state, self._retimed)


class _Recovery(MostlyCompiled):
    """One run's holds. Call it each second."""

    def __init__(self, options: HeadwayHold, state: State, retimed: list[str]) -> None:
        self._options, self._state, self._retimed = options, state, retimed
        calls = state.world.calls
        values = (options.threshold_s, options.gap_pct * PERCENT, options.max_hold_s)
        self._rules, self._times = np.array([values], RULES), np.zeros(len(calls), TIMES)
        self._forget_holds()
        self._neighbours = find_neighbours(state.tables, options.clearance_s)
        self._live = np.zeros(len(state.trip_names), bool)
        by_time = np.argsort(calls["due_departure_s"], kind="stable")
        planned = self._rules, self._neighbours, self._times, by_time, self._live
        self._plan = state.bind(plan_holds, *planned)
        self._slowed = np.zeros(len(calls), bool)
        self._fleet: Fleet | None = None
        self._hold = state.bind(hold_trains, self._rules, self._times, True)
        self._hold_as_planned = state.bind(hold_trains, self._rules, self._times, False)

    @property
    def routines(self) -> tuple[Callable[[], Any], ...]:
        return self._hold, *(self._fleet.routines if self._fleet else ())

    def __call__(self) -> None:
        if self._hold():
            self._replan()
            self._hold_as_planned()
        if self._fleet is not None:
            self._fleet()

    def _forget_holds(self) -> None:
        calls, times = self._state.world.calls, self._times
        for event in ("arrival_s", "departure_s"):
            known_s = np.fmax(calls[f"due_{event}"], calls[event])
            times[event] = times[f"working_{event}"] = known_s
        times["held"] &= ~np.isnan(calls["departure_s"])

    def _replan(self) -> None:
        state, times = self._state, self._times
        calls, trips = state.world.calls, state.world.trips
        live = (trips["status"] != CANCELLED) & (trips["status"] != COMPLETED)
        live &= calls["due_arrival_s"][trips["first_call"]] < state.time_s + _HORIZON_S
        np.copyto(self._live, live)
        self._plan()
        while part_swapped(state.tables, self._neighbours, times["arrival_s"]):
            self._forget_holds()
            self._plan()

        held = np.logical_or.reduceat(times["held"], trips["first_call"]) & trips["controlled"]
        self._retimed[:] = [state.trip_names[trip] for trip in np.flatnonzero(held)]
        slowed = (held & live & self._options.eco)[calls["trip"]]
        times["working_departure_s"] = times["departure_s"]
        np.copyto(times["working_arrival_s"], times["arrival_s"], where=~slowed)
        if (to_leave := np.flatnonzero(slowed & np.isnan(calls["departure_s"]))).size:
            self._slow_down(to_leave, slowed)

    def _slow_down(self, to_leave: Table, slowed: Table) -> None:
        state, times = self._state, self._times
        slow_down(state.tables, self._neighbours, times, to_leave)
        aims_of(state)[to_leave] = times["working_arrival_s"][to_leave]
        times["held"][to_leave] = True
        self._slowed |= slowed
        self._fleet = self._fleet or Fleet(state, self._slowed)
