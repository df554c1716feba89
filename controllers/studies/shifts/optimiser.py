"""Shifts for a surveyed run, by the estimate alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ....sim.arrays import Table
from ....sim.clock import WHOLE_RUN, Span
from ....sim.toolkit import COMPLETED
from ....sim.units import HOUR_S, KILO
from ...solvers.checks import require
from ..days import LEVELS, Level
from .descent import RULE, RUN, Search, sweep
from .estimate import Estimate
from .rules import dwell_slack_s, rules_between_trips
from .survey import Survey

MOST_SHIFT_S = 120
# As shares of a run's mean power for one second.
_FIRST_NOISE, _SHIFT_COST = 0.2, 0.002
_QUIET_SWEEPS = 3
_IDLE_KW = 1.0


@dataclass(frozen=True)
class Goal:
    """What to cut, when, and how far departures may move, in whole seconds."""

    objective: Literal["energy", "peak"] = "energy"
    window: Span = WHOLE_RUN
    max_shift_s: int = 10
    max_early_s: int | None = None
    max_extra_dwell_s: int | None = None
    delays: Level = "light"
    kwh_per_passenger_s: float = 0.0
    """The price of leaving early, for each passenger who boards."""

    def __post_init__(self) -> None:
        require(
            self.objective in ("energy", "peak"),
            f"the objective must be energy or peak, not {self.objective!r}",
        )
        require(self.delays in LEVELS, f"delays must be none, light or heavy, not {self.delays!r}")
        for name in ("max_shift_s", "max_early_s", "max_extra_dwell_s"):
            value = getattr(self, name)
            require(
                value in range(MOST_SHIFT_S + 1) or (value is None and name != "max_shift_s"),
                f"{name} must be a whole number from 0 to {MOST_SHIFT_S}, not {value!r}",
            )

    @property
    def range_s(self) -> tuple[int, int]:
        early_s = self.max_shift_s if self.max_early_s is None else self.max_early_s
        return -int(min(early_s, self.max_shift_s)), int(self.max_shift_s)


class _DayLoads(NamedTuple):
    """A survey's rows in which a train does more than idle; and its loads, with empty margins."""

    calls: Table
    cells: Table
    seconds: Table
    powers_kw: Table
    loads_kw: Table
    counted: Table

    @classmethod
    def of(
        cls, survey: Survey, estimate: Estimate, goal: Goal, auxiliaries_kw: Table
    ) -> "_DayLoads":
        margin_s, cells = int(goal.max_shift_s) + 1, estimate.cells(survey)
        loads_kw = estimate.loads_kw(survey, cells, margin_s)
        edges_s = survey.start_s - margin_s + np.arange(loads_kw.shape[1] + 1)
        counted = np.diff(edges_s.clip(*goal.window)).astype("f4")
        powers_kw = (survey.powers_kw - auxiliaries_kw[survey.trips]).astype("f4")
        rows = np.flatnonzero(abs(powers_kw) > _IDLE_KW)
        seconds = survey.seconds[rows] + margin_s
        return cls(survey.calls[rows], cells[rows], seconds, powers_kw[rows], loads_kw, counted)


class Optimiser:
    """Keeps its shifts between calls of `improve`, while the estimate may learn."""

    def __init__(self, surveys: Sequence[Survey], estimate: Estimate, goal: Goal) -> None:
        """The first survey is of a punctual day, and sets the rules. The others have delays."""
        self._estimate, self._goal, survey = estimate, goal, surveys[0]
        world, (earliest_s, latest_s) = survey.tables.world, goal.range_s
        auxiliaries_kw = world.stocks["auxiliary_w"][world.trips["stock"]] / KILO
        days = [_DayLoads.of(each, estimate, goal, auxiliaries_kw) for each in surveys]
        starts_s = np.cumsum([0, *(len(day.counted) for day in days[:-1])])
        days = [
            day._replace(seconds=day.seconds + s) for day, s in zip(days, starts_s, strict=True)
        ]
        joined = _DayLoads(
            *(np.concatenate(columns, axis=-1) for columns in zip(*days, strict=True))
        )
        rows, loads_kw = np.argsort(joined.calls, kind="stable"), joined.loads_kw
        self._typical_kw = float(abs(joined.powers_kw).mean()) if rows.size else 0.0

        runs, rules = _runs_and_rules(survey, goal, joined.calls[rows], auxiliaries_kw)
        if delayed := [each.tables.world.calls for each in surveys[1:]]:
            # A dwell keeps the spare time that late trains use, or they would hurry instead.
            late_s = np.mean([calls["arrival_s"] - calls["due_arrival_s"] for calls in delayed], 0)
            used_s = np.nan_to_num(late_s).clip(min=0).round().astype(np.int64)
            runs["shorter_s"] = (runs["shorter_s"] - used_s).clip(min=0)
        trips = world.trips[_movable(survey, goal)]
        self._trips = np.column_stack([trips["first_call"], trips["last_call"]])
        self._totals = np.empty((np.diff(self._trips).max(initial=1), latest_s - earliest_s + 1))
        self._random = np.random.default_rng(survey.tables.scenario.seed)
        self._search = Search(
            runs=runs,
            rules=rules,
            cells=joined.cells[rows],
            seconds=joined.seconds[rows],
            powers_kw=joined.powers_kw[rows],
            pools=estimate.pools,
            coefficients=estimate.coefficients,
            loads_kw=loads_kw,
            supplied_kw=estimate.supplied_kw(loads_kw),
            counted=joined.counted / np.float32(len(days)),
            earliest_s=earliest_s,
            peak_kw=0.0,
            shift_cost=_SHIFT_COST * self._typical_kw,
        )

    @property
    def supplied_kw(self) -> Table:
        """The estimate for each second of the window, at the present shifts."""
        return self._search.supplied_kw[self._search.counted > 0]

    def improve(
        self, sweeps: int, heat: float = 1.0, progress: Callable[[float], None] = lambda _: None
    ) -> Table:
        """Search on, with a share `heat` of the usual noise. Return each call's shift."""
        search = self._search
        self._search = search = search._replace(
            coefficients=self._estimate.coefficients,
            supplied_kw=self._estimate.supplied_kw(search.loads_kw),
        )
        added_kw = np.empty(self._totals.shape[1], "f4")
        for number in range(sweeps):
            cooling = max(1 - number / max(sweeps - _QUIET_SWEEPS, 1), 0.0)
            noise = heat * _FIRST_NOISE * self._typical_kw * cooling
            if self._goal.objective == "peak":
                search = search._replace(peak_kw=float(self.supplied_kw.max(initial=1.0)))
            order, seed = self._random.permutation(self._trips), self._random.integers(2**31)
            sweep(search, order, noise, int(seed), self._totals, added_kw)
            progress((number + 1) / sweeps)
        return search.runs["shift_s"].copy()


def _movable(survey: Survey, goal: Goal) -> Table:
    """Trips that ran, under control, in the window."""
    trips, calls = survey.tables.world.trips, survey.tables.world.calls
    return (
        (trips["status"] == COMPLETED)
        & trips["controlled"]
        & (calls["departure_s"][trips["first_call"]] < goal.window[1])
        & (calls["arrival_s"][trips["last_call"]] > goal.window[0])
    )


def _runs_and_rules(
    survey: Survey, goal: Goal, row_calls: Table, auxiliaries_kw: Table
) -> tuple[Table, Table]:
    world = survey.tables.world
    trips, calls = world.trips, world.calls
    (earliest_s, latest_s), numbers = goal.range_s, np.arange(len(calls) + 1)
    widest_s = latest_s - earliest_s
    extra_s = widest_s if goal.max_extra_dwell_s is None else int(goal.max_extra_dwell_s)
    runs = np.zeros(len(calls), RUN)
    first_rows = np.searchsorted(row_calls, numbers)
    runs["first_row"], runs["end_row"] = first_rows[:-1], first_rows[1:]
    runs["least_s"] = np.maximum(earliest_s, -np.floor(calls["due_arrival_s"]))
    runs["most_s"], runs["shorter_s"], runs["longer_s"] = latest_s, dwell_slack_s(survey), extra_s
    boarded = world.passengers.stops["boarded"] if survey.tables.scenario.demand else 1.0
    runs["early_cost_per_s"] = goal.kwh_per_passenger_s * HOUR_S * boarded
    for ends, sign in ((trips["first_call"], -1), (trips["last_call"] - 1, 1)):
        times_s = calls["due_arrival_s"][ends + (sign > 0)]
        within = (goal.window[0] <= times_s) & (times_s < goal.window[1])
        runs["cost_per_s"][ends] += sign * auxiliaries_kw * within

    earlier, later, slack_s = rules_between_trips(survey, widest_s, extra_s)
    owners, rules = np.append(earlier, later), np.zeros(2 * len(earlier), RULE)
    rules["other"], rules["slack_s"] = np.append(later, earlier), np.tile(slack_s, 2)
    rules["sign"] = np.repeat([1, -1], len(earlier))
    order = np.argsort(owners, kind="stable")
    first_rules = np.searchsorted(owners[order], numbers)
    runs["first_rule"], runs["end_rule"] = first_rules[:-1], first_rules[1:]
    return runs, rules[order]
