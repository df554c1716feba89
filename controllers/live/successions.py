"""Which train follows which over the same track."""

import numpy as np

from ...sim.arrays import NONE, Table
from ...sim.toolkit import CANCELLED
from ...sim.world.tables import Tables
from ..solvers.running_times.spacing import in_turn


def successive_departures(tables: Tables) -> tuple[Table, Table]:
    """Calls, and for each the call from which the next train leaves onto the same section."""
    calls = tables.world.calls
    return in_turn(_sections(tables, calls["leg"], 0), calls["due_departure_s"])


def successive_arrivals(tables: Tables) -> tuple[Table, Table]:
    """Calls, and for each the call at which the next train arrives off the same section."""
    calls = tables.world.calls
    return in_turn(_sections(tables, np.roll(calls["leg"], 1), -1), calls["due_arrival_s"])


def _sections(tables: Tables, legs: Table, end: int) -> Table:
    """By call, a number for the section at one end of its leg. NONE if it runs no such leg."""
    numbers: dict[object, int] = {}
    by_leg = [numbers.setdefault(leg.sections[end], len(numbers)) for leg in tables.legs]
    runs = tables.world.trips["status"][tables.world.calls["trip"]] != CANCELLED
    return np.where(runs, np.array([*by_leg, NONE])[legs], NONE)  # the last is for the leg NONE
