"""A steady service as circuits, budgets and fleets, and the six ways to meet a saving."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from ....sim import InfeasibleError, InputError
from ....sim.arrays import Table
from ....sim.errors import unknown
from ....sim.units import HOUR_S, PERCENT
from ...solvers.run_curves.energy_time import energy_time_curve
from ...solvers.savings import reduction_pct, rounded_down_pct
from .circuit import Circuit, Limit, Operation, OverBudget
from .request import BudgetRequest, Case
from .solver import solve
from .steady_service import SteadyService, Timing
from .whole_trains import whole_trains

# Unless today's are further out, or the request gives others.
_MIN_HEADWAY_S, _MAX_HEADWAY_S = 90.0, 1800.0
# Today's count of trains comes from a mean headway, and may be a little over the true one.
_COUNT_SLACK = 0.05


class Problem:
    """`today` holds each circuit's operation as the timetable has it."""

    def __init__(
        self,
        service: SteadyService,
        request: BudgetRequest,
        regen_credit: float,
        moving_share: float = 1.0,
    ) -> None:
        """`moving_share` is the part of today's power that is no standing load, and can be cut."""
        self.moving_share = moving_share
        self.service, self.request, self.regen_credit = service, request, regen_credit
        self._changing: list[Table] = []
        self.today = [self._today(index) for index in range(len(service.workings))]
        self.today_kw = sum(operation.power_kw for operation in self.today)
        self.circuits = [operation.circuit for operation in self.today]
        self._own_fleets = [
            Limit(today.circuit.name, (h,), max(math.ceil(today.trains - _COUNT_SLACK), 1))
            for h, today in enumerate(self.today)
        ]
        self._shared_fleets = self._group_fleets()

    def timings(self, operations: Sequence[Operation]) -> list[Timing]:
        timings = []
        for today, changing, operation in zip(
            self.service.today, self._changing, operations, strict=True
        ):
            running_s = today.running_s.copy()
            running_s[changing] = operation.times_s
            timings.append(Timing(running_s, operation.headway_s))
        return timings

    def expected_pct(self, operations: Sequence[Operation]) -> float:
        """Their saving by the model, as a share of today's power with its standing load."""
        power_kw = sum(operation.power_kw for operation in operations)
        return self.moving_share * reduction_pct(self.today_kw, power_kw)

    def continuous(self, case: Case, save_pct: float) -> list[Operation]:
        """The optimum, with trains as real numbers."""
        if case == "thin":
            return self._thinned(save_pct, lambda trains: trains)
        try:
            return solve(self.circuits, *self._limits(case, save_pct))
        except OverBudget as error:
            raise self._out_of_reach(error, save_pct, "") from None

    def whole(self, case: Case, save_pct: float) -> list[Operation]:
        """The optimum in whole trains."""
        if case == "thin":
            return self._thinned(save_pct, lambda trains: math.floor(trains + 1e-9))
        try:
            return whole_trains(self.continuous(case, save_pct), *self._limits(case, save_pct))
        except OverBudget as error:
            raise self._out_of_reach(error, save_pct, " with whole trains") from None

    def _thinned(self, save_pct: float, rounded: Callable[[float], float]) -> list[Operation]:
        operations = []
        for today in self.today:
            circuit, trains = today.circuit, rounded(today.trains * self._left_share(save_pct))
            fewest = -rounded(-today.cycle_s / circuit.max_headway_s)
            if trains < fewest * (1 - 1e-9):
                raise InfeasibleError(
                    f"a saving of {save_pct:g}% cannot be met on {circuit.name!r} by thinning: "
                    f"the most is {self._most_pct(fewest / today.trains):g}%, at a headway of "
                    f"{today.cycle_s / fewest:.0f} s"
                )
            operations.append(circuit.operation(today.times_s, today.cycle_s / trains))
        return operations

    def _limits(self, case: Case, save_pct: float) -> tuple[list[Limit], list[Limit]]:
        allowed_kw = [today.power_kw * self._left_share(save_pct) for today in self.today]
        budgets = [Limit(repr(c.name), (h,), allowed_kw[h]) for h, c in enumerate(self.circuits)]
        if case.startswith("pooled"):
            budgets = [Limit("all the lines", tuple(range(len(allowed_kw))), sum(allowed_kw))]
        if case.endswith("free"):
            return budgets, []
        return budgets, self._shared_fleets if case.endswith("shared") else self._own_fleets

    def _out_of_reach(self, error: OverBudget, save_pct: float, how: str) -> InfeasibleError:
        today_kw = sum(self.today[h].power_kw for h in error.budget.circuits)
        longest_s = max(self.circuits[h].max_headway_s for h in error.budget.circuits)
        return InfeasibleError(
            f"a saving of {save_pct:g}% cannot be met on {error.budget.name}{how}: the most is "
            f"{self._most_pct(error.least_kw / today_kw):g}%, with the slowest running and "
            f"headways of up to {longest_s:.0f} s (max_headway_s)"
        )

    def _today(self, index: int) -> Operation:
        service, request = self.service, self.request
        working, ridership = service.workings[index], service.riderships[index]
        curves = [
            energy_time_curve(leg, self.regen_credit, load_kg)
            for leg, load_kg in zip(working.legs, service.loads_kg[index], strict=True)
        ]
        shortest_s, longest_s = np.array([curve.range_s for curve in curves]).T
        running_s = np.maximum(working.running_s, shortest_s)
        changing = (ridership.riders_per_s > 0) & (running_s <= longest_s)
        self._changing.append(changing)
        kept = np.flatnonzero(~changing)
        auxiliary_kw = service.scenario.stock[working.stock].auxiliary_kw
        least_s = request.min_headway_s or min(_MIN_HEADWAY_S, working.headway_s)
        most_s = request.max_headway_s or max(_MAX_HEADWAY_S, 2 * working.headway_s, least_s)
        circuit = Circuit(
            name=working.name,
            section_curves=[curves[leg] for leg in np.flatnonzero(changing)],
            riders_per_s=ridership.riders_per_s[changing],
            boardings_per_s=ridership.boardings_per_s,
            fixed_s=working.standing_s + float(working.running_s[kept].sum()),
            # A train that is out of service draws nothing.
            fixed_kwh=sum(float(curves[leg].energy_kwh(running_s[leg])) for leg in kept)
            - auxiliary_kw * working.idle_s / HOUR_S,
            fixed_passengers=ridership.dwelling_passengers
            + float(ridership.riders_per_s[kept] @ running_s[kept]),
            auxiliary_kw=auxiliary_kw,
            min_headway_s=min(least_s, most_s),
            max_headway_s=most_s,
        )
        today = circuit.operation(running_s[changing], working.headway_s)
        if today.power_kw <= 0:
            raise InputError(
                f"regen_credit: at {self.regen_credit:g}, {working.name!r} returns more energy "
                "than it draws, so it has nothing to save; give a lower one"
            )
        return today

    def _group_fleets(self) -> list[Limit]:
        workings = self.service.workings
        known: dict[str, set[int]] = defaultdict(set)
        for h, working in enumerate(workings):
            for name in (working.name, *(pattern.trip.service for pattern in working.patterns)):
                known[name].add(h)
        groups: list[tuple[str, set[int], int | None]] = []
        for name, fleet in self.request.fleets.items():
            for line in fleet.lines:
                if line not in known:
                    raise InputError(f"fleets.{name}.lines: {unknown('line', line, known)}")
                for other, members, _ in groups:
                    if members & known[line]:
                        raise InputError(f"fleets.{name}.lines: {line!r} is in {other!r} too")
            groups.append((name, {h for line in fleet.lines for h in known[line]}, fleet.trains))
        by_stock: dict[str, set[int]] = defaultdict(set)
        for h in set(range(len(workings))).difference(*(members for _, members, _ in groups)):
            by_stock[workings[h].stock].add(h)
        groups += [(stock, members, None) for stock, members in by_stock.items()]
        return [
            Limit(name, tuple(sorted(own)), trains or sum(self._own_fleets[h].most for h in own))
            for name, own, trains in groups
        ]

    def _left_share(self, save_pct: float) -> float:
        """The share of today's power that the trains may take, to meet a saving."""
        return 1 - save_pct * PERCENT / self.moving_share

    def _most_pct(self, left_share: float) -> float:
        """The saving if the trains take this share of today's power."""
        return rounded_down_pct(self.moving_share * (1 - left_share) / PERCENT)
