"""For each call of the timetable, the trains just before and after it."""

import numpy as np

from ...sim.kernel.layout import CANCELLED, NONE, Table, record
from ...sim.world.tables import Tables

NEIGHBOURS = record(
    ahead=int,  # the departures before and after this one, onto the same track
    behind=int,
    clears=int,  # the departure that frees the platform for this arrival
    clearance_s=float,  # the least time from that departure to this arrival
)


def find_neighbours(tables: Tables, clearance_s: float) -> Table:
    """A row per call. Where the timetable allows less than `clearance_s`, that much is enough."""
    calls, trips = tables.world.calls, tables.world.trips
    numbers: dict[object, int] = {}
    # The extra entry is for the leg NONE.
    onto, off = (
        np.array(
            [*(numbers.setdefault(leg.sections[end], len(numbers)) for leg in tables.legs), NONE]
        )
        for end in (0, -1)
    )
    runs = trips["status"][calls["trip"]] != CANCELLED
    found = np.zeros(len(calls), NEIGHBOURS)
    found["ahead"] = found["behind"] = found["clears"] = NONE

    first, second = _in_turn(np.where(runs, onto[calls["leg"]], NONE), calls["due_departure_s"])
    found["ahead"][second], found["behind"][first] = first, second

    # A train that goes on from the same platform leaves it as its next trip.
    leaves, staying = np.arange(len(calls)), trips[trips["stays_on"]]
    leaves[staying["last_call"]] = trips["first_call"][staying["next_trip"]]
    arrives_by = np.where(runs, off[np.roll(calls["leg"], 1)], NONE)
    first, second = _in_turn(arrives_by, calls["due_arrival_s"])
    planned_s = calls["due_arrival_s"][second] - calls["due_departure_s"][leaves[first]]
    found["clears"][second] = leaves[first]
    found["clearance_s"][second] = planned_s.clip(max=clearance_s)
    return found


def _in_turn(tracks: Table, times_s: Table) -> tuple[Table, Table]:
    """The pairs of calls that follow each other on one track."""
    order = np.lexsort((times_s, tracks))
    first, second = order[:-1], order[1:]
    same = (tracks[first] == tracks[second]) & (tracks[first] != NONE)
    return first[same], second[same]
