"""Measuring a day against today's timetable: its lateness, early departures and faster runs.

Two rules keep the measure fair. Leaving before today's time is a harm, since people miss the train.
Running faster than today's timetable is no gain, since it rests on the train that was assumed.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...sim import Result
from ...sim.arrays import Table
from ...sim.clock import Span
from ...sim.railway.trips import ScheduledTrip
from ...sim.units import HOUR_S
from ..solvers.checks import running_trips

# An arrival that is cancelled, with no later train over that run, counts as this late.
_NEVER_S = HOUR_S
_ROUNDING_S = 1e-3


class Reading(NamedTuple):
    """A day against today's timetable. The hours are passengers'."""

    lateness_s: float
    stranded_hours: float
    """Lost by those whose train leaves before today's time."""
    quickened_hours: float
    """Gained on runs that are timetabled to be faster than today."""
    ahead_hours: float
    """Gained by arriving before the working timetable."""


class Readings(NamedTuple):
    within: Reading
    whole_day: Reading


class Gauge:
    """Today's timetable, a row for each call. Call it with a result to read that day."""

    def __init__(self, today: Sequence[ScheduledTrip], span: Span) -> None:
        trips = running_trips(today)
        counts = np.array([len(trip.arrivals_s) for trip in trips])
        self._firsts = firsts = np.cumsum(counts) - counts
        self._rows = {
            t.name: (int(n), len(t.arrivals_s)) for t, n in zip(trips, firsts, strict=True)
        }
        self._trips = np.repeat(np.arange(len(trips)), counts)
        self._arrivals_s = np.concatenate([trip.arrivals_s for trip in trips])
        self._departures_s = np.concatenate([trip.departures_s for trip in trips])
        self._arrives = np.ones(len(self._trips), bool)
        self._arrives[firsts] = False
        self._within = (span[0] <= self._arrivals_s) & (self._arrivals_s < span[1])
        by_section = defaultdict(list)
        for trip, first in zip(trips, firsts.tolist(), strict=True):
            for row, run in enumerate(pairwise(trip.route.stations), start=first + 1):
                by_section[run].append(row)
        self._rows_by_section = [np.array(rows) for rows in by_section.values()]

    def __call__(self, result: Result) -> Readings:
        world = result._tables.world
        calls = self._aligned(result, world.calls)
        runs_s = calls["due_arrival_s"] - np.roll(calls["due_departure_s"], 1)
        quicker_s = self._positive(self._arrivals_s - np.roll(self._departures_s, 1) - runs_s)
        quicker_s *= self._arrives & ~np.isnan(calls["arrival_s"])
        gained_s = np.cumsum(quicker_s)
        gained_s -= gained_s[self._firsts][self._trips]
        early_s = self._early_s(calls["departure_s"])
        # A second early costs as much as a second late, at the arrival that follows.
        late_s = self._late_s(calls["arrival_s"] + gained_s) + np.roll(early_s, 1)
        seconds = np.zeros((3, len(late_s)))
        if result.scenario.demand is not None:
            stops = self._aligned(result, world.passengers.stops)
            ahead_s = self._positive(calls["due_arrival_s"] - calls["arrival_s"])
            people = stops["boarded"], np.roll(stops["load"], 1), stops["alighted"]
            seconds = np.nan_to_num(people) * [early_s, quicker_s, ahead_s]

        def reading(rows: Table) -> Reading:
            mean_s = late_s[rows].sum() / max((rows & self._arrives).sum(), 1)
            return Reading(float(mean_s), *(seconds[:, rows].sum(axis=1) / HOUR_S).tolist())

        return Readings(reading(self._within), reading(np.ones(len(late_s), bool)))

    def _late_s(self, made_s: Table) -> Table:
        """The lateness of each arrival. One that is NaN takes the next train's time of arrival."""
        made_s = made_s.copy()
        for rows in self._rows_by_section:
            missed = np.isnan(made_s[rows])
            others_s, due_s = np.sort(made_s[rows[~missed]]), self._arrivals_s[rows[missed]]
            next_s = np.append(others_s, np.inf)[np.searchsorted(others_s, due_s)]
            made_s[rows[missed]] = np.where(np.isfinite(next_s), next_s, due_s + _NEVER_S)
        return np.where(self._arrives, np.maximum(made_s - self._arrivals_s, 0.0), 0.0)

    def mean_lateness_s(self, arrivals_s: dict[str, Table]) -> float:
        """From the arrival at each call of each trip that runs."""
        return float(self._late_s(self._by_row(arrivals_s))[self._arrives].mean())

    def early_departures(self, trips: Sequence[ScheduledTrip]) -> dict[str, float]:
        """How many of a timetable's departures within the span are before today's."""
        leaves_s = self._by_row({t.name: t.departures_s for t in trips if not t.cancelled})
        counted = self._within & np.roll(self._arrives, -1) & ~np.isnan(leaves_s)
        early_s = self._early_s(leaves_s)[counted]
        return {
            "departures": len(early_s),
            "early": int((early_s > 0).sum()),
            "over_30_s": int((early_s > 30).sum()),
            "most_s": round(float(early_s.max(initial=0.0)), 3),
        }

    def _early_s(self, leaves_s: Table) -> Table:
        return self._positive(self._departures_s - leaves_s) * np.roll(self._arrives, -1)

    @staticmethod
    def _positive(seconds: Table) -> Table:
        return np.where(seconds > _ROUNDING_S, seconds, 0.0)

    def _by_row(self, by_trip: dict[str, Table]) -> Table:
        values = np.full(len(self._trips), np.nan)
        for name, (first, count) in self._rows.items():
            if len(own := by_trip.get(name, ())) == count:
                values[first : first + count] = own
        return values

    def _aligned(self, result: Result, table: Table) -> dict[str, Table]:
        """A run's columns by today's rows, with NaN for a trip that it lacks."""
        tables = result._tables
        own = np.split(np.arange(len(table)), tables.world.trips["first_call"][1:])
        rows = self._by_row({trip.name: n for trip, n in zip(tables.trips, own, strict=True)})
        lacking, rows = np.isnan(rows), np.nan_to_num(rows).astype(np.int64)
        return {key: np.where(lacking, np.nan, table[key][rows]) for key in table.dtype.names}
