"""The SimPy processes that bring trains into service and turn them round."""

import math
from collections.abc import Generator

import simpy

from ..arrays import NONE
from ..kernel.layout import CANCELLED, COMPLETED, PLANNED, WAITING
from .regulation import regulate
from .tables import Tables

Process = Generator[simpy.Event, object, None]


def until(env: simpy.Environment, time_s: float) -> simpy.Event:
    """An event at a time, or at once if that has passed."""
    return env.timeout(max(time_s - env.now, 0.0))


class Depot:
    """Runs a process for each train, which works its trips in turn."""

    def __init__(self, env: simpy.Environment, tables: Tables) -> None:
        self._env, self._world = env, tables.world
        trips = tables.world.trips
        self._statuses, self._next_trips = trips["status"], trips["next_trip"].tolist()
        self._waiting, self._ended = tables.world.status["waiting"], tables.world.status["ended"]
        period_s = float(tables.world.status[0].period_s)
        due_s = tables.world.calls["due_arrival_s"][trips["first_call"]].tolist()
        # A train enters in the second that holds its time, so that it can leave within that second.
        self._entries_s = [math.floor(time_s / period_s + 1e-9) * period_s for time_s in due_s]
        self._endings: dict[int, simpy.Event] = {}
        env.process(self._bring_out_trains())
        if len(tables.world.dispatching.steps):
            env.process(regulate(env, tables))

    def announce_endings(self) -> None:
        """Wake the trains whose trips have ended or been cancelled."""
        if self._ended[0]:
            for trip in self._world.ended[: self._ended[0]].tolist():
                if trip in self._endings:
                    self._endings.pop(trip).succeed()
            self._ended[0] = 0

    def _bring_out_trains(self) -> Process:
        later_trips = set(self._next_trips)
        firsts = [trip for trip in range(len(self._entries_s)) if trip not in later_trips]
        for trip in sorted(firsts, key=self._entries_s.__getitem__):
            if self._entries_s[trip] > self._env.now:
                yield until(self._env, self._entries_s[trip])
            self._call_up(trip)
            if self._next_trips[trip] != NONE:
                self._env.process(self._turn_rounds(trip))

    def _turn_rounds(self, trip: int) -> Process:
        while (following := self._next_trips[trip]) != NONE:
            if self._statuses[trip] not in (COMPLETED, CANCELLED):
                self._endings[trip] = self._env.event()
                yield self._endings[trip]
            trip = following
            yield until(self._env, self._entries_s[trip])
            self._call_up(trip)

    def _call_up(self, trip: int) -> None:
        if self._statuses[trip] == PLANNED:
            self._statuses[trip] = WAITING
            self._world.waiting[self._waiting[0]] = trip
            self._waiting[0] += 1
