"""A timetable to thin: what may be cancelled, and the four figures of any choice."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import simpy

from ....sim import Result, Scenario, State, run
from ....sim.arrays import Table
from ....sim.clock import WHOLE_RUN, Span
from ....sim.model.demand import Demand
from ....sim.railway.passengers.assignment import Assignment
from ....sim.railway.timetable import schedule
from ....sim.units import PERCENT
from ....sim.world.dispatch import Process, until
from ..checks import energy_to_cut_kwh
from ..savings import reduction_pct, regen_used_share
from .workings import first_and_last, rounds

# Sets that differ only by rounding must tie, or the Pareto set would fill with noise.
_PLACES = 6


@dataclass(frozen=True, slots=True)
class Candidate:
    """A set of cancelled trips, by index, with the estimates that it is judged on."""

    trips: frozenset[int]
    saving_pct: float
    f1_energy_kwh: float
    f2_load_pct: float
    """The most who want one train, against its capacity; 0 if no train has a capacity."""
    f3_riding_hours: float
    """The added time from boarding to alighting."""
    f4_lateness_hours: float
    """The added time from setting out to arriving, with the cost of anyone who never does."""

    @property
    def harm(self) -> float:
        """The distance from the origin of (f3, f4). A shorter ride is no harm."""
        return math.hypot(max(self.f3_riding_hours, 0.0), self.f4_lateness_hours)


class Problem:
    """Simulates the full timetable once, then weighs sets of cancellations without simulating.

    With `at_s`, the decision falls during the run, and only later trips can be cancelled.
    """

    def __init__(
        self,
        scenario: Scenario,
        window: Span = WHOLE_RUN,
        *,
        at_s: float | None = None,
        controllers: Sequence[Any] = (),
    ) -> None:
        self.scenario, self.window = scenario, window
        self._at_s, self._controllers = at_s, controllers
        self.trips = schedule(scenario)
        self.baseline = run(scenario, controllers)
        self.baseline_kwh = energy_to_cut_kwh(self.baseline, window)
        energies_kwh = _trip_energies_kwh(self.baseline, window)
        shares = np.array([energies_kwh.get(trip.name, 0.0) for trip in self.trips])
        used = self.baseline.energy_kwh
        # Cancelling saves no standing load. Braking trains may feed it, so it can pass the supply.
        moving_share = max(1 - used["standing"] / max(used["supplied"], self.baseline_kwh), 0.1)
        self.savings_pct = moving_share * shares / (shares.sum() or 1.0) / PERCENT
        """Each trip's part of the energy in the window."""

        allowed = {
            index
            for index, trip in enumerate(self.trips)
            if trip.controlled and (at_s is None or trip.arrivals_s[0] >= at_s + scenario.step_s)
        }
        # Cancelling a trip that is to be delayed would claim credit for foreseeing the delay.
        disturbed = {disturbance.trip for disturbance in scenario.disturbances}
        allowed -= {index for index in allowed if self.trips[index].name in disturbed}
        possible = rounds(scenario, self.trips, allowed - first_and_last(self.trips))
        self.rounds = [trips for trips in possible if self.savings_pct[list(trips)].sum() > 0]

        # Without a demand, a few passengers between all stations still keep the gaps even.
        self.demand = scenario.demand or Demand(daily_passengers=1.0)
        self.assignment = Assignment(
            scenario.model_copy(update={"demand": self.demand}), self.trips
        )
        tables = self.assignment.tables
        self.capacities = tables.carriages["capacity"][tables.stops["trip"]]
        self._before = self.assignment.run()
        self.weighed: dict[frozenset[int], Candidate] = {}
        self.unthinned = self.weigh(())

    @property
    def usual_load_limit_pct(self) -> float:
        """A full train, or today's fullest if that is more."""
        return max(100.0, self.unthinned.f2_load_pct)

    def weigh(self, trips: Iterable[int]) -> Candidate:
        """The figures of a set of cancellations. Each set is worked out once."""
        key = frozenset(trips)
        if key not in self.weighed:
            indices = sorted(key)
            totals = self.assignment.run(indices)
            saving_pct = float(self.savings_pct[indices].sum())
            self.weighed[key] = Candidate(
                key,
                saving_pct,
                self.baseline_kwh * (1 - saving_pct * PERCENT),
                round(float(self.loads_pct().max()), _PLACES),
                round(totals.riding_hours - self._before.riding_hours, _PLACES) + 0.0,
                round(totals.hours - self._before.hours, _PLACES) + 0.0,
            )
        return self.weighed[key]

    def loads_pct(self) -> Table:
        """Who wanted to be aboard on leaving each stop, in the last assignment."""
        stops = self.assignment.tables.stops
        return (stops["load"] + stops["left_behind"]) / self.capacities / PERCENT

    def names(self, candidate: Candidate) -> list[str]:
        """Its trips, in order of departure."""
        return [self.trips[index].name for index in sorted(candidate.trips)]

    def thinned(self, candidate: Candidate) -> Scenario:
        """The scenario without its trips."""
        return self.scenario.replace(cancelled=(*self.scenario.cancelled, *self.names(candidate)))

    def simulate(self, candidate: Candidate) -> tuple[Result, float]:
        """Run without its trips. Return the result, and the real saving in per cent."""

        def cancel(env: simpy.Environment, state: State) -> Process:
            yield until(env, self._at_s or 0.0)
            for name in self.names(candidate):
                state.cancel(name)

        if not candidate.trips:
            result = self.baseline
        elif self._at_s is None:
            result = run(self.thinned(candidate), self._controllers)
        else:
            result = run(self.scenario, self._controllers, processes=[cancel])
        return result, reduction_pct(self.baseline_kwh, result.supplied_kwh(*self.window))


def _trip_energies_kwh(result: Result, window: Span) -> dict[str, float]:
    """What each trip draws in the window, less its regeneration at the run's rate of reuse."""

    def share_within(starts_s: Table, ends_s: Table) -> Table:
        within_s = np.clip(ends_s, *window) - np.clip(starts_s, *window)
        return np.maximum(within_s, 0.0) / np.maximum(ends_s - starts_s, 1e-9)

    stops, trips = result._stop_columns(), result._trip_columns()
    reuse = regen_used_share(result.summary)
    legs_kwh = stops["traction_kwh"] - reuse * stops["regen_offered_kwh"]
    legs_kwh *= share_within(stops["departure_s"], np.roll(stops["arrival_s"], -1))
    ran, firsts = np.unique(stops["trip"], return_index=True)
    ends_s = np.maximum.reduceat(stops["departure_s"], firsts)
    auxiliary_kwh = trips["auxiliary_kwh"][ran] * share_within(stops["arrival_s"][firsts], ends_s)
    totals_kwh = np.add.reduceat(legs_kwh, firsts) + auxiliary_kwh
    return dict(zip(trips["name"][ran], totals_kwh.tolist(), strict=True))
