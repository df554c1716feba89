"""A scenario's window as a steady service, which can be simulated with other times and headways."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....sim import InputError, Scenario, run
from ....sim.arrays import Table
from ....sim.clock import format_window, parse_window
from ....sim.railway.leg import Leg
from ....sim.railway.passengers.arrivals import hourly_rates
from ....sim.railway.timetable import schedule, with_trips
from ....sim.toolkit import SLOWEST_SHARE
from ....sim.units import HOUR_S
from ...live.eco_running.controller import EcoRunning
from ...solvers.checks import running_trips
from ...solvers.run_curves.plans import plans_of
from ...solvers.savings import regen_used_share
from .paths import Fitted, fit_between
from .ridership import ridership_of
from .workings import busiest_hour, with_turnrounds_of, workings_of

MOST_WORKINGS = 200
MOST_CALLS_A_ROUND = 1000
# Lines take a cycle to fill and another to empty. The steady part must outweigh that.
_LEAST_STEADY_S = 4 * HOUR_S
_FILLING_CYCLES = 1.25


class Timing(NamedTuple):
    """A working's running times, leg by leg, and its headway."""

    running_s: Table
    headway_s: float


class Simulated(NamedTuple):
    scenario: Scenario
    summary: dict[str, float]
    power_kw: float
    """The mean supplied while the lines are full."""
    fitted: Fitted
    hours: float

    @property
    def regen_share(self) -> float:
        return regen_used_share(self.summary)

    @property
    def standing_kwh(self) -> float:
        """What is supplied for standby and the base load, with its share of the losses."""
        return self.summary["standing_kwh"] / (1 - self.loss_share)

    @property
    def standing_kw(self) -> float:
        return self.standing_kwh / self.hours

    @property
    def loss_share(self) -> float:
        return self.summary["loss_kwh"] / (self.summary["supplied_kwh"] or 1.0)


class SteadyService:
    """The workings of a window, with their passengers."""

    def __init__(self, scenario: Scenario, window: str | None) -> None:
        if scenario.demand is None:
            raise InputError("demand: a budget weighs passengers' time, so it needs a [demand]")
        trips = running_trips(schedule(scenario))
        self.scenario, self._demand = scenario, scenario.demand
        self.window = busiest_hour(trips) if window is None else parse_window(window)
        self.workings, self.trips_left_out = workings_of(scenario, trips, self.window)
        most_calls = max(len(working.legs) for working in self.workings)
        if len(self.workings) > MOST_WORKINGS or most_calls > MOST_CALLS_A_ROUND:
            raise InputError(
                f"services: {len(self.workings):,} lines of up to {most_calls:,} calls a round; "
                f"a budget takes {MOST_WORKINGS} lines of {MOST_CALLS_A_ROUND:,}"
            )
        self._hourly = hourly_rates(scenario, *self.window)
        self.riderships, self.unserved_per_h = ridership_of(
            self.workings, self._hourly, self._demand.change_s
        )
        if not any(ridership.boardings_per_s for ridership in self.riderships):
            raise InputError(f"demand: nobody takes a train in {self.window_text}")
        self.today = [Timing(working.running_s, working.headway_s) for working in self.workings]
        self.loads_kg = [
            (ridership.riders_per_s * working.headway_s * self._demand.passenger_mass_kg).round(-2)
            for working, ridership in zip(self.workings, self.riderships, strict=True)
        ]
        cycle_s = max(working.running_s.sum() + working.standing_s for working in self.workings)
        filling_s = float(np.ceil(_FILLING_CYCLES * cycle_s))
        start_s = max(self.window[0] - filling_s, 0.0)
        steady_s = max(self.window[1] - self.window[0], _LEAST_STEADY_S)
        self.span = start_s, start_s + filling_s + steady_s
        self._steady = start_s + filling_s, self.span[1]

    @property
    def window_text(self) -> str:
        return format_window(self.window)

    def rounds(self, simulated: Simulated) -> Table:
        """How many rounds each working makes in a scenario."""
        pairs = zip(self.workings, simulated.fitted.trips, strict=True)
        return np.array([len(trips) / len(working.patterns) for working, trips in pairs])

    def round_kwh(self, timings: Sequence[Timing], simulated: Simulated) -> Table:
        """The planner's energy for a mean round of each working, with the run's supply shares."""
        energies_kwh = []
        lines = zip(self.workings, timings, self.loads_kg, simulated.fitted.trips, strict=True)
        for working, timing, today_kg, trips in lines:
            loads_kg = (today_kg * timing.headway_s / working.headway_s).round(-2)
            auxiliary_kw, kwh, first = self.scenario.stock[working.stock].auxiliary_kw, 0.0, 0
            for route in (pattern.trip.route for pattern in working.patterns):
                own = [trip for trip in trips if trip.route is route]
                in_service_s = np.mean([t.departures_s[-1] - t.arrivals_s[0] for t in own])
                kwh += auxiliary_kw * in_service_s / HOUR_S
                running_s = np.array([t.arrivals_s[1:] - t.departures_s[:-1] for t in own])
                for leg, times_s, kg in zip(
                    route.legs, running_s.T, loads_kg[first:], strict=False
                ):
                    kwh += _mean_kwh(leg, times_s, timing.headway_s, kg, simulated.regen_share)
                first += len(route.legs)
            energies_kwh.append(kwh / (1 - simulated.loss_share))
        return np.array(energies_kwh)

    def simulate(self, timings: Sequence[Timing], *, eco: bool = True) -> Simulated:
        """Run with eco-running, or else as the scenario is driven."""
        pairs = zip(self.workings, timings, strict=True)
        lines = [list(working.trips(*timing, self.span)) for working, timing in pairs]
        fitted = fit_between(self.scenario, lines, [timing.headway_s for timing in timings])
        trips = [trip for own in fitted.trips for trip in own]
        hours = (self.span[1] - self.span[0]) / HOUR_S
        flows = [[*pair, round(per_hour * hours, 3)] for pair, per_hour in self._hourly.items()]
        steady_demand = self._demand.replace(
            flows=flows, daily_passengers=None, weights={}, decay_km=None, profile=(), scale=1
        )
        drivers = [c for c in self.scenario.controllers if getattr(c, "stage", None) == "drive"]
        scenario = with_trips(with_turnrounds_of(self.scenario, self.workings), trips).replace(
            demand=steady_demand,
            disturbances=(),
            random_delays=None,
            controllers=(EcoRunning(),) if eco else tuple(drivers),
        )
        result = run(scenario)
        power_kw = result.supplied_kwh(*self._steady) * HOUR_S / (self._steady[1] - self._steady[0])
        run_hours = len(result._supplied_w) * scenario.step_s / HOUR_S
        return Simulated(scenario, result.summary, power_kw, fitted, run_hours)


def _mean_kwh(
    leg: Leg, times_s: Table, headway_s: float, load_kg: float, regen_share: float
) -> float:
    plans, total_kwh = plans_of(leg, load_kg=load_kg), 0.0
    longest_s = np.where(times_s > headway_s, SLOWEST_SHARE * leg.min_time_s, np.inf)
    driven_s = np.minimum(times_s, longest_s).round(1)
    for time_s, count in zip(*np.unique(driven_s, return_counts=True), strict=True):
        planned = plans.runs(plans.pace_for(time_s), time_s)
        total_kwh += count * (planned.drawn_kwh[0] - regen_share * planned.offered_kwh[0])
    return total_kwh / len(times_s)
