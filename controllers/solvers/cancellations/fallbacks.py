"""A model of cancelling for a solver: each passenger falls back on the next useful train."""

from typing import NamedTuple

import numpy as np

from ....sim.arrays import NONE, Table
from ....sim.units import HOUR_S, PERCENT
from .problem import Problem

# How many trains in a row a passenger is followed through. Losing still more is costed as a guess.
_DEPTH = 6
# On a network the solver would be too slow with every term. So those under this part of a mean
# trip's own cost are left out, and each depth keeps only its largest, fewer the deeper it is.
_NEGLIGIBLE, _MORE_TERMS_A_TRIP = 0.01, 6


class Terms(NamedTuple):
    """Costs that are due if a trip is cancelled and the term's parent, an earlier row, is due."""

    parents: Table
    trips: Table
    hours: Table


class Fallbacks:
    """Exact on a plain line with room. Elsewhere it guides a search, which weighs what it finds."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        boarders = problem.assignment.boarders()
        tables = problem.assignment.tables
        self._loads = tables.stops["load"].copy()
        # The last entry is the trip of stop NONE, which does not exist and is never cancelled.
        self._cancellable = np.zeros(len(problem.trips) + 1, bool)
        self._cancellable[[trip for trips in problem.rounds for trip in trips]] = True
        self._trip_of = np.append(tables.stops["trip"], NONE)
        stranded_s = tables.stops["arrival_s"].max() + problem.demand.unserved_penalty_s
        costs_s, following = np.minimum(tables.costs_s, stranded_s), self._next_useful()

        stops, goals = np.nonzero(boarders)
        counts, parents = boarders[stops, goals], np.full(len(stops), NONE)
        levels, self._levels, least_hours, rows = [], [], 0.0, 0
        self._moves: list[tuple[Table, Table]] = []
        for depth in range(_DEPTH):
            kept = self._cancellable[self._trip_of[stops]]
            stops, goals, counts, parents = stops[kept], goals[kept], counts[kept], parents[kept]
            onward, base = following[stops, goals], len(self._cancellable)
            keys, terms = np.unique(parents * base + self._trip_of[stops], return_inverse=True)
            delays_s = np.maximum(costs_s[onward, goals] - costs_s[stops, goals], 0.0)
            hours = np.bincount(terms, counts * delays_s / HOUR_S, len(keys))
            matters = hours >= least_hours
            most = (
                len(problem.trips) + _MORE_TERMS_A_TRIP * len(problem.trips) // max(depth, 1) ** 2
            )
            matters[np.argsort(-hours, kind="stable")[most:]] = False
            least_hours = least_hours or _NEGLIGIBLE * hours.sum() / max(len(hours), 1)
            weight = _DEPTH if depth == _DEPTH - 1 else 1
            levels.append((keys[matters] // base, keys[matters] % base, weight * hours[matters]))
            self._levels.append(slice(rows, rows + matters.sum()))
            kept, parents = matters[terms], (rows + np.cumsum(matters) - 1)[terms]
            stops, goals, counts, parents = onward[kept], goals[kept], counts[kept], parents[kept]
            self._moves.append((parents, self._trip_of[stops]))
            rows += matters.sum()
        self.terms = Terms(*map(np.concatenate, zip(*levels, strict=True)))

    def _next_useful(self) -> Table:
        """For each stop and destination, the next stop at that station that is worth boarding."""
        tables = self._problem.assignment.tables
        following = np.full(tables.boards.shape, NONE)
        stations = tables.stops["station"][tables.departures]
        for station in np.unique(stations):
            latest_first = tables.departures[stations == station]
            ranks = np.where(
                tables.boards[latest_first], np.arange(len(latest_first))[:, None], NONE
            )
            nearest = np.maximum.accumulate(ranks)[:-1]
            following[latest_first[1:]] = np.append(latest_first, NONE)[nearest]
        return following

    def _due(self, cancelled: frozenset[int]) -> Table:
        mask = np.zeros(len(self._cancellable), bool)
        mask[list(cancelled)] = True
        due = np.append(mask[self.terms.trips], True)
        for level in self._levels[1:]:
            due[level] &= due[self.terms.parents[level]]
        return due[:-1]

    def margins(self, cancelled: frozenset[int]) -> Table:
        """For each trip, the hours that cancelling it would add, or has added."""
        chains, parents = [self.terms.trips], self.terms.parents
        while (parents != NONE).any():
            chains.append(np.append(self.terms.trips, NONE)[parents])
            parents = np.append(self.terms.parents, NONE)[parents]
        trips = np.array(chains)
        runs = ~np.isin(trips, [*cancelled, NONE])
        decides = (runs.sum(axis=0) == runs) & (trips != NONE)
        hours = np.broadcast_to(self.terms.hours, trips.shape)
        return np.bincount(trips[decides], hours[decides], len(self._problem.trips))

    def likely_overloads(self, limit_pct: float) -> set[frozenset[int]]:
        """Successive trips between two stations whose loads together would overfill the next."""
        problem, stops = self._problem, self._problem.assignment.tables.stops
        departures = problem.assignment.tables.departures[::-1]
        departures = departures[[not problem.trips[t].cancelled for t in stops["trip"][departures]]]
        legs = stops["station"][departures] * len(stops) + stops["station"][departures + 1]
        order = np.argsort(legs, kind="stable")
        legs, departures = legs[order], departures[order]
        trips, loads = stops["trip"][departures], self._loads[departures]
        room = problem.capacities[departures] * limit_pct * PERCENT - loads
        found: set[frozenset[int]] = set()
        starts, moved = np.arange(len(departures)), np.zeros(len(departures))
        for length in range(1, 4 * _DEPTH):
            starts = starts[starts + length < len(departures)]
            ends = starts + length
            starts = starts[(legs[ends] == legs[starts]) & self._cancellable[trips[ends - 1]]]
            moved[starts] += loads[starts + length - 1]
            over = moved[starts] > room[starts + length]
            found.update(frozenset(trips[s : s + length].tolist()) for s in starts[over])
            starts = starts[~over]
        return found

    def overloads(self, cancelled: frozenset[int], limit_pct: float) -> set[frozenset[int]]:
        """For each train that these cancellations overfill, those whose passengers it takes."""
        problem = self._problem
        problem.assignment.run(sorted(cancelled))
        due, found = self._due(cancelled), set()
        terms, takers = map(np.concatenate, zip(*self._moves, strict=True))
        terms, takers = terms[due[terms]], takers[due[terms]]
        for trip in np.unique(self._trip_of[:-1][problem.loads_pct() > limit_pct]).tolist():
            causes, rows = set(), np.unique(terms[takers == trip])
            while len(rows):
                causes.update(self.terms.trips[rows].tolist())
                rows = self.terms.parents[rows]
                rows = rows[rows != NONE]
            # Its extra passengers may have changed from elsewhere.
            found.add(frozenset(causes or [min(cancelled, key=lambda other: abs(other - trip))]))
        return found
