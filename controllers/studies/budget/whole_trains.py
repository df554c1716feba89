"""Whole trains: an integer programme over each circuit's frontier of passengers against energy."""

import math
from collections.abc import Sequence

import numpy as np

from ....sim import InfeasibleError
from ....sim.arrays import Table
from ....sim.units import HOUR_S
from ...solvers.highs import milp
from .circuit import Circuit, Limit, Operation, OverBudget
from .solver import LOG_ENERGY_PRICES, least_price

# How far from the continuous optimum a circuit's count of trains is looked for.
_REACH = 2
# The energy that a passenger-second is worth: the lowest runs slowest, and the highest flat out.
_LOG_WORTHS = np.concatenate([[-25.0], np.linspace(-12.0, 6.0, 181), [15.0]])
_MOST_ROUNDS = 50


class Frontier:
    """A circuit's best running times for a given number of trains, from slowest to fastest."""

    def __init__(self, circuit: Circuit, trains: int) -> None:
        self.circuit, self.trains = circuit, trains
        # A second of running also lengthens the headway, and so everyone's wait.
        self._delayed_per_s = circuit.riders_per_s + 0.5 * circuit.boardings_per_s / trains
        self.operations = self._at(_LOG_WORTHS)
        cycles_s = np.array([operation.cycle_s for operation in self.operations])
        self._log_prices = np.log(cycles_s / (HOUR_S * trains)) - _LOG_WORTHS
        self._bounds = self._log_worths_allowed()
        self.is_possible = self._bounds[0] <= self._bounds[1]
        if self.is_possible:
            self.operations = self._at(np.unique(_LOG_WORTHS.clip(*self._bounds)))

    def at_price(self, log_price: float) -> Operation:
        log_worth = np.interp(-log_price, -self._log_prices, _LOG_WORTHS)
        return self._at(np.clip([log_worth], *self._bounds))[0]

    def _log_worths_allowed(self) -> tuple[float, float]:
        """The stretch on which the headway is within its bounds; reversed if there is none."""
        circuit, bracket = self.circuit, (float(_LOG_WORTHS[0]), float(_LOG_WORTHS[-1]))
        slowest_s, fastest_s = self.operations[0].headway_s, self.operations[-1].headway_s
        longest_s, shortest_s = circuit.max_headway_s + 1e-6, circuit.min_headway_s - 1e-6
        if fastest_s > longest_s or slowest_s < shortest_s:
            return bracket[1], bracket[0]

        def reaching(headway_s: float) -> float:
            return least_price(lambda x: self._at(np.array([x]))[0].headway_s - headway_s, bracket)

        return reaching(longest_s), reaching(shortest_s)

    def _at(self, log_worths: Table) -> list[Operation]:
        """A longer cycle also spreads its energy over more time, which lowers the power.

        That rate depends on the times in turn. A higher guess gives a lower rate, so the answer
        lies between each guess and what it gives.
        """
        circuit = self.circuit
        worths = np.exp(log_worths)[:, None] * self._delayed_per_s
        rates_kwh_per_s = np.zeros(len(worths))
        low, high = np.full(len(worths), -math.inf), np.full(len(worths), math.inf)
        for _ in range(_MOST_ROUNDS):
            times_s, energies_kwh = circuit.at_worths(worths - rates_kwh_per_s[:, None])
            cycles_s = circuit.fixed_s + times_s.sum(axis=1)
            reached = energies_kwh / cycles_s
            low = np.maximum(low, np.minimum(rates_kwh_per_s, reached))
            high = np.minimum(high, np.maximum(rates_kwh_per_s, reached))
            if (high - low).max() < 1e-11:
                break
            rates_kwh_per_s = 0.5 * (low + high)
        return [
            Operation(circuit, row_s, float(cycle_s) / self.trains, float(energy_kwh))
            for row_s, cycle_s, energy_kwh in zip(times_s, cycles_s, energies_kwh, strict=True)  # pyright: ignore[reportPossiblyUnboundVariable]
        ]


def whole_trains(
    continuous: Sequence[Operation], budgets: Sequence[Limit], fleets: Sequence[Limit] = ()
) -> list[Operation]:
    """The best operations with whole trains, near the continuous optimum under the same limits."""
    operations: dict[int, Operation] = {}
    for budget in budgets:
        options = [(h, f) for h in budget.circuits for f in _frontiers_near(continuous[h])]
        own = [fleet for fleet in fleets if fleet.circuits[0] in budget.circuits]
        operations |= _share(_choose(options, budget, own), budget)
    return [operations[h] for h in range(len(continuous))]


def _frontiers_near(operation: Operation) -> list[Frontier]:
    circuit, nearest = operation.circuit, round(operation.trains)
    counts = range(max(nearest - _REACH, 1), nearest + _REACH + 1)
    frontiers = [f for trains in counts if (f := Frontier(circuit, trains)).is_possible]
    if not frontiers:
        raise InfeasibleError(
            f"no whole number of trains gives {circuit.name!r} a headway from "
            f"{circuit.min_headway_s:g} to {circuit.max_headway_s:g} s"
        )
    return frontiers


def _share(chosen: dict[int, Frontier], budget: Limit) -> dict[int, Operation]:
    """Spend the budget exactly, at one price of energy."""

    def excess_kw(log_price: float) -> float:
        return sum(f.at_price(log_price).power_kw for f in chosen.values()) - budget.most

    log_price = least_price(excess_kw, (LOG_ENERGY_PRICES[0], 2 * LOG_ENERGY_PRICES[1]))
    return {h: frontier.at_price(log_price) for h, frontier in chosen.items()}


def _choose(
    options: list[tuple[int, Frontier]], budget: Limit, fleets: Sequence[Limit]
) -> dict[int, Frontier]:
    """A binary for each count of trains, and under it weights on its frontier's points."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint

    points = [(k, point) for k, (_, f) in enumerate(options) for point in f.operations]
    owners, count = [k for k, _ in points], len(options)
    powers_kw = np.append(np.zeros(count), [point.power_kw for _, point in points])
    passengers = np.append(np.zeros(count), [point.passengers for _, point in points])
    under = sparse.coo_array((np.ones(len(points)), (owners, np.arange(len(points)))))
    padding = [0] * len(points)
    rules = [LinearConstraint(sparse.hstack([-sparse.eye_array(count), under]), 0, 0)]
    for circuit in budget.circuits:
        rules.append(LinearConstraint([h == circuit for h, _ in options] + padding, 1, 1))
    for fleet in fleets:
        trains = [f.trains * (h in fleet.circuits) for h, f in options]
        rules.append(LinearConstraint(trains + padding, ub=fleet.most + 1e-6))

    def best(costs: Table, *more: LinearConstraint) -> Table | None:
        return milp(
            costs,
            constraints=[*rules, *more],
            integrality=[1] * count + padding,
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": 1e-6},
        ).x

    weights = best(passengers, LinearConstraint(powers_kw, ub=budget.most))
    if weights is not None:
        return dict(option for option, z in zip(options, weights, strict=False) if z > 0.5)
    if (weights := best(powers_kw)) is not None:
        raise OverBudget(budget, float(powers_kw @ weights))
    for fleet in fleets:
        needed = sum(min(f.trains for h, f in options if h == own) for own in fleet.circuits)
        if needed > fleet.most:
            raise InfeasibleError(
                f"fleet {fleet.name!r} has {fleet.most:g} trains, but its lines need {needed}"
            )
    raise InfeasibleError(f"no whole numbers of trains fit the fleets of {budget.name}")
