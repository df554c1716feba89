"""The levers of a plan, and the scenario that a setting of them makes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from ....sim import InputError, Scenario
from ....sim.arrays import Table
from ....sim.clock import Span
from ....sim.errors import unknown
from ....sim.model.feeder import Capped, CapWindow
from ....sim.railway.timetable import schedule, with_trips
from ....sim.railway.trips import ScheduledTrip
from ...live.cooperative.controller import Cooperative
from ...live.eco_running.controller import EcoRunning
from ...live.limiters.cap_allocator import CapAllocator
from ...solvers.cancellations.problem import Problem
from ...solvers.savings import regen_used_share
from ..apply_controllers import with_controllers_applied
from ..shifts.optimiser import Goal
from ..shifts.shifting import find_shifts, with_shifts
from .fleet import Termini
from .pacing import Changes, Pacing
from .request import Request
from .shortening import shorten

_SHIFT_EFFORT = 0.6
# Two timetables are similar if nearly all their departures are this near each other.
_NEAR_S, _NEARLY_ALL_PCT = 10.0, 95


@dataclass(frozen=True)
class Levers:
    """With the defaults, nothing is changed."""

    eco: bool = False
    late_kwh_per_s: float | None = None
    """The price at which `cooperative` drives, in place of eco-running."""
    shorter: bool = False
    cancelled: frozenset[int] = frozenset()
    ease: float | None = None
    """See `Pacing.changes`. None keeps today's running times."""
    longer: bool = False
    shifts: bool = False
    cap_kw: float | None = None


class Timetabler:
    """Makes each setting of the levers into a scenario."""

    def __init__(self, scenario: Scenario, request: Request) -> None:
        for name in (name for offer in request.shorter.items() for name in offer):
            if name not in scenario.stock:
                raise InputError(f"shorter: {unknown('stock', name, scenario.stock)}")
        self._request, self.today = request, with_controllers_applied(scenario)
        self.problem = Problem(self.today, request.span, controllers=self.today.controllers)
        self._termini = Termini(self.today, self.problem.trips)
        self.pacing, self._retimed = cache(self._pacing), cache(self._retime)
        self._shifts: dict[Levers, dict[str, list[int]]] = {}

    def scenario(self, levers: Levers) -> Scenario:
        timing = replace(levers, eco=False, late_kwh_per_s=None, shifts=False, cap_kw=None)
        scenario = self._retimed(timing)
        if levers.eco or levers.late_kwh_per_s is not None:
            scenario = scenario.replace(controllers=self._drivers(levers))
        if levers.shifts and (shifts_s := self._shifts_s(timing, scenario)):
            scenario = with_shifts(scenario, shifts_s)
        return _capped(scenario, levers, self._request)

    def changes(self, levers: Levers) -> tuple[Pacing, Changes]:
        pacing = self.pacing(levers.cancelled, levers.shorter)
        if levers.ease is None:
            return pacing, pacing.unchanged()
        options = {"reallocate": self._request.allows("reallocation"), "longer": levers.longer}
        return pacing, pacing.changes(levers.ease, **options)

    def _drivers(self, levers: Levers) -> tuple[Any, ...]:
        """Today's controllers with the plan's driver, which acts only within the window."""
        window, todays = self._request.window, self.today.controllers
        drivers = [each for each in todays if isinstance(each, EcoRunning | Cooperative)]
        if levers.late_kwh_per_s is None:
            return todays if drivers else (EcoRunning(window=window), *todays)
        others = [each for each in todays if not isinstance(each, EcoRunning | Cooperative)]
        # Today's eco-running still drives outside the window, and the last command wins within it.
        kept = [each for each in drivers if window and isinstance(each, EcoRunning)]
        if any(isinstance(each, Cooperative) for each in drivers):
            window = None
        return (*kept, Cooperative(levers.late_kwh_per_s, window), *others)

    def _retime(self, levers: Levers) -> Scenario:
        if not levers.shorter and levers.ease is None:
            thinned = self.problem.thinned
            return thinned(self.problem.weigh(levers.cancelled)) if levers.cancelled else self.today
        trips, _ = self._trips_and_stops(levers.cancelled, levers.shorter)
        pacing, changes = self.changes(levers)
        moves = zip(trips, *map(pacing.by_trip, changes), strict=True)
        for trip, arrivals_s, departures_s in moves:
            trip.arrivals_s = trip.arrivals_s + arrivals_s
            trip.departures_s = trip.departures_s + departures_s
        return with_trips(self._termini.relinked(trips), trips)

    def _trips_and_stops(
        self, cancelled: frozenset[int], shorter: bool
    ) -> tuple[list[ScheduledTrip], Table | None]:
        """The trips with their cancellations and stock, and the passengers at each call."""
        trips, stops = schedule(self.today), None
        for index in cancelled:
            trips[index].cancelled = True
        if self.today.demand is not None:
            self.problem.assignment.run(sorted(cancelled))
            stops = self.problem.assignment.tables.stops.copy()
        if shorter:
            loads = None if stops is None else stops["load"]
            shorten(self.today, trips, self.problem.rounds, loads, self._request.shorter)
        return trips, stops

    def _pacing(self, cancelled: frozenset[int], shorter: bool) -> Pacing:
        credit = round(regen_used_share(self.problem.baseline.summary), 1)
        trips, stops = self._trips_and_stops(cancelled, shorter)
        return Pacing(self.today, trips, stops, self._termini, self._request, credit)

    def _shifts_s(self, timing: Levers, scenario: Scenario) -> dict[str, list[int]]:
        """Shifts take long to find, so those of a similar timetable are used again if they fit."""
        request, (pacing, own) = self._request, self.changes(timing)
        for other, shifts_s in self._shifts.items():
            if (other.cancelled, other.shorter) == (timing.cancelled, timing.shorter):
                theirs = self.changes(other)[1]
                apart_s = np.percentile(
                    abs(theirs.departures_s - own.departures_s), _NEARLY_ALL_PCT
                )
                if apart_s <= _NEAR_S and (own.borrowed_s <= theirs.borrowed_s).all():
                    return shifts_s
        goal = Goal(
            "peak" if request.cap_kw else "energy",
            request.span,
            request.max_shift_s,
            request.max_early_s,
            delays=request.delays,
            kwh_per_passenger_s=pacing.usual_kwh_per_passenger_s,
        )
        self._shifts[timing] = find_shifts(scenario, goal, _SHIFT_EFFORT)
        return self._shifts[timing]


def _capped(scenario: Scenario, levers: Levers, request: Request) -> Scenario:
    """With the cap on its whole supply, and the controller that holds it."""
    if levers.cap_kw is None:
        return scenario
    supply = scenario.supply
    if request.window is None:
        windows = [w.replace(cap_kw=min(w.cap_kw, levers.cap_kw)) for w in supply.cap_windows]
        cap_kw = min(levers.cap_kw, math.inf if supply.cap_kw is None else supply.cap_kw)
        supply = supply.replace(cap_kw=cap_kw, cap_windows=windows)
    else:
        # A step that only overlaps the window counts too.
        step_s, (start_s, end_s) = max(scenario.step_s, 1.0), request.span
        windows = _cap_windows(supply, (start_s // step_s * step_s, end_s), levers.cap_kw)
        supply = supply.replace(cap_windows=(*supply.cap_windows, *windows))
    controllers = scenario.controllers
    if not (controllers and isinstance(controllers[-1], CapAllocator)):
        controllers = (*controllers, CapAllocator())
    return scenario.replace(supply=supply, controllers=controllers)


def _cap_windows(supply: Capped, span: Span, cap_kw: float) -> Iterator[CapWindow]:
    """Windows that cover a span, each with the lower of `cap_kw` and today's cap at that time."""
    todays_s = (edge_s for window in supply.cap_windows for edge_s in (window.start, window.end))
    edges_s = sorted({*span, *(edge_s for edge_s in todays_s if span[0] < edge_s < span[1])})
    for start_s, end_s in pairwise(edges_s):
        lower_kw = min(cap_kw, supply.cap_at_kw(start_s))
        yield CapWindow.parse({"start": start_s, "end": end_s, "cap_kw": lower_kw})
