"""Finding sets worth weighing: all of them if they are few, else by an integer programme."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ....sim.arrays import NONE
from ..highs import milp
from .fallbacks import Fallbacks
from .problem import Candidate, Problem
from .workings import Round

# Work is counted in stops × stations, about a hundred million to the second.
_ENUMERATION_WORK = 300_000_000
_MOST_ENUMERATED = 20_000
_POLISH_WORK = 30_000_000
_MOST_POLISHED = 1000
_MOST_SOLVES = 8
_HOPELESS_OVERLOAD = 1.5
_SOLVER_OPTIONS = {"mip_rel_gap": 0.01, "node_limit": 50, "time_limit": 20.0}


def _affordable(problem: Problem, work: int, most: int) -> int:
    return min(work // problem.assignment.tables.boards.size, most)


def every_set(rounds: list[Round], most_trips: int) -> Iterator[frozenset[int]]:
    """Each union of rounds that share no trip, the empty one included. A union may recur."""
    pending: list[tuple[frozenset[int], int]] = [(frozenset(), 0)]
    yield frozenset()
    while pending:
        trips, start = pending.pop()
        for index in range(start, len(rounds) if len(trips) < most_trips else 0):
            if len(trips) + len(rounds[index]) <= most_trips and trips.isdisjoint(rounds[index]):
                pending.append((trips.union(rounds[index]), index + 1))
                yield pending[-1][0]


def weigh_every_set(problem: Problem, most_trips: int) -> bool:
    """Weigh them all, unless they are too many. Say whether that was done."""
    most = max(_affordable(problem, _ENUMERATION_WORK, _MOST_ENUMERATED), 1)
    sets = list(islice(every_set(problem.rounds, most_trips), most + 1))
    if len(sets) > most:
        return False
    for trips in sets:
        problem.weigh(trips)
    return True


class Search:
    """Solves the fallback model, rules out what overfills a train, then tries exchanges."""

    def __init__(self, problem: Problem, most_trips: int, load_limit_pct: float) -> None:
        self._problem, self._most_trips, self._limit_pct = problem, most_trips, load_limit_pct
        self._model = Fallbacks(problem)
        self._savings_pct = np.array([problem.savings_pct[list(r)].sum() for r in problem.rounds])
        self._suspect: set[frozenset[int]] = set()
        self._ruled_out: set[frozenset[int]] = set()
        self._least_overload_pct, self._hopeless_pct = math.inf, load_limit_pct * _HOPELESS_OVERLOAD

    def weigh_sets(self, saving_pct: float) -> None:
        """Weigh good sets that reach a saving, if there are any."""
        self._least_overload_pct = math.inf
        chosen = self._within_load(saving_pct)
        # Suspect sets only seem to overfill a train, so without a solution they are allowed.
        if chosen is None and self._suspect and self._least_overload_pct < self._hopeless_pct:
            suspect, self._suspect = self._suspect, set()
            chosen = self._within_load(saving_pct, suspecting=False)
            self._suspect = suspect
        if chosen is not None:
            self._polish(chosen, saving_pct)

    def least_harm(self, saving_pct: float) -> Candidate | None:
        """The best set found that reaches a saving by the estimate, with no simulation."""
        self.weigh_sets(saving_pct)
        enough = (c for c in self._problem.weighed.values() if c.saving_pct >= saving_pct - 1e-6)
        fitting = [candidate for candidate in enough if candidate.f2_load_pct <= self._limit_pct]
        return min(fitting, key=lambda candidate: candidate.harm, default=None)

    def most_saving(self) -> Candidate:
        """The set that saves most. It starts afresh, so the answer is the same for any target."""
        self._suspect, self._ruled_out = set(), set()
        return self._weigh(self._within_load(None) or set())

    def _trips(self, chosen: set[int]) -> frozenset[int]:
        return frozenset(trip for index in chosen for trip in self._problem.rounds[index])

    def _weigh(self, chosen: set[int]) -> Candidate:
        return self._problem.weigh(self._trips(chosen))

    def _within_load(self, saving_pct: float | None, suspecting: bool = True) -> set[int] | None:
        for attempt in range(_MOST_SOLVES):
            chosen = self._solve(saving_pct)
            if chosen is None or self._weigh(chosen).f2_load_pct <= self._limit_pct:
                return chosen
            self._least_overload_pct = min(
                self._least_overload_pct, self._weigh(chosen).f2_load_pct
            )
            self._ruled_out |= self._model.overloads(self._trips(chosen), self._limit_pct)
            if suspecting and not self._suspect:
                self._suspect = self._model.likely_overloads(self._limit_pct)
            if saving_pct is None and attempt == _MOST_SOLVES - 1:
                return self._relieved(chosen)
        return None

    def _relieved(self, chosen: set[int]) -> set[int]:
        """Restore cancelled rounds until no train is overfull."""
        while self._weigh(chosen).f2_load_pct > self._limit_pct:
            causes = {max(c) for c in self._model.overloads(self._trips(chosen), self._limit_pct)}
            chosen = {index for index in chosen if causes.isdisjoint(self._problem.rounds[index])}
        return chosen

    def _solve(self, saving_pct: float | None) -> set[int] | None:
        """The rounds that cost least for a saving; with None, those that save most."""
        from scipy import sparse
        from scipy.optimize import Bounds, LinearConstraint

        def incidence(groups: list[Round], width: int) -> sparse.csr_array:
            starts = np.cumsum([0, *map(len, groups)])
            members = np.array([member for group in groups for member in group], int)
            return sparse.csr_array((np.ones(len(members)), members, starts), (len(groups), width))

        rounds, trips = self._problem.rounds, len(self._problem.trips)
        terms = self._model.terms
        joint = (
            np.flatnonzero(terms.parents != NONE) if saving_pct is not None else np.zeros(0, int)
        )
        alone = np.flatnonzero(terms.parents == NONE)
        # The unknowns are the rounds, then the joint terms. Each row below is a sum of them.
        width = len(rounds) + len(joint)
        cancelled = incidence([*rounds, *[()] * len(joint)], trips).T.tocsr()
        is_joint = incidence([(len(rounds) + row,) for row in range(len(joint))], width)
        due = sparse.csr_array(sparse.vstack([cancelled[terms.trips[alone]], is_joint]))
        savings_pct = np.append(self._savings_pct, np.zeros(len(joint)))
        banned = sorted(tuple(sorted(group)) for group in self._suspect | self._ruled_out)
        limits = [
            (cancelled, 1),
            (cancelled.sum(axis=0)[None], self._most_trips),
            (due[terms.parents[joint]] + cancelled[terms.trips[joint]] - is_joint, 1),
            (incidence(banned, trips) @ cancelled, [len(group) - 1 for group in banned]),
            (-savings_pct[None], -(saving_pct or 0.0)),
        ]
        costs = -savings_pct if saving_pct is None else terms.hours @ due
        solution = milp(
            costs / (np.abs(costs).mean() or 1.0),
            integrality=np.arange(width) < len(rounds),
            bounds=Bounds(0, 1),
            constraints=[LinearConstraint(rows, ub=most) for rows, most in limits if rows.shape[0]],
            options=dict(_SOLVER_OPTIONS),
        )
        if solution.x is None:
            return None
        return set(np.flatnonzero(solution.x[: len(rounds)] > 0.5).tolist())

    def _polish(self, chosen: set[int], saving_pct: float) -> None:
        """Take the first exchange that does less harm, again and again, within a fixed effort."""
        weighed = self._problem.weighed
        enough = len(weighed) + _affordable(self._problem, _POLISH_WORK, _MOST_POLISHED)
        while True:
            harm = self._weigh(chosen).harm
            for other in self._exchanges(chosen, saving_pct):
                if len(weighed) >= enough:
                    return
                candidate = self._weigh(other)
                if candidate.harm < harm and candidate.f2_load_pct <= self._limit_pct:
                    chosen = other
                    break
            else:
                return

    def _exchanges(self, chosen: set[int], saving_pct: float) -> Iterator[set[int]]:
        """The sets with a round put back and perhaps another cancelled, most promising first."""
        rounds, model, trips = self._problem.rounds, self._model, self._trips(chosen)
        outs = sorted(chosen)
        by_trip = model.margins(trips).tolist()
        # The last column cancels nothing in exchange.
        hours = np.array([sum(by_trip[trip] for trip in other) for other in [*rounds, ()]])
        spare_pct = self._savings_pct[outs].sum() - saving_pct
        changes_pct = np.append(self._savings_pct, 0.0) - self._savings_pct[outs, None]
        rows, columns = np.nonzero(changes_pct >= -spare_pct)
        for move in np.argsort(hours[columns] - hours[outs][rows], kind="stable").tolist():
            out, into = outs[rows[move]], int(columns[move])
            kept = trips.difference(rounds[out])
            if into == len(rounds):
                yield chosen - {out}
            elif (
                kept.isdisjoint(rounds[into]) and len(kept) + len(rounds[into]) <= self._most_trips
            ):
                yield chosen - {out} | {into}
