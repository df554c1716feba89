"""For each call of the timetable, the trains just before and after it."""

import numpy as np

from ....sim.arrays import NONE, Table, record
from ....sim.world.tables import Tables
from ..successions import successive_arrivals, successive_departures

NEIGHBOURS = record(
    ahead=int,  # the departures before and after this one, onto the same track
    behind=int,
    clears=int,  # the departure that frees the platform for this arrival
    clearance_s=float,  # the least time from that departure to this arrival
)


def find_neighbours(tables: Tables, clearance_s: float) -> Table:
    """A row per call. Where the timetable allows less than `clearance_s`, that much is enough."""
    calls, trips = tables.world.calls, tables.world.trips
    found = np.zeros(len(calls), NEIGHBOURS)
    found["ahead"] = found["behind"] = found["clears"] = NONE

    first, second = successive_departures(tables)
    found["ahead"][second], found["behind"][first] = first, second

    # A train that goes on from the same platform leaves it as its next trip.
    leaves, staying = np.arange(len(calls)), trips[trips["stays_on"]]
    leaves[staying["last_call"]] = trips["first_call"][staying["next_trip"]]
    first, second = successive_arrivals(tables)
    planned_s = calls["due_arrival_s"][second] - calls["due_departure_s"][leaves[first]]
    found["clears"][second] = leaves[first]
    found["clearance_s"][second] = planned_s.clip(max=clearance_s)

    # On single track a hold would pass to the opposing trains, so the dispatcher orders those.
    is_single = np.array([any(s.is_single for s in route.sections) for route in tables.routes])
    is_single = np.append(is_single[tables.route_of_trip][calls["trip"]], False)
    found["clears"][is_single[:-1]] = NONE
    for key in ("ahead", "behind"):
        found[key][is_single[found[key]]] = NONE
    return found


def part_swapped(tables: Tables, neighbours: Table, arrivals_s: Table) -> bool:
    """Unlink trains that come to a station out of turn, and say if there were any.

    One that enters service or joins in front of a late train stays in front, and must not be held
    for it. `arrivals_s` are those expected, where they are still to come.
    """
    calls, trips = tables.world.calls, tables.world.trips
    times_s = np.where(np.isnan(calls["arrival_s"]), arrivals_s, calls["arrival_s"])
    second = np.flatnonzero(neighbours["ahead"] != NONE)
    first, due_s = neighbours["ahead"][second], calls["due_arrival_s"]
    swapped = (times_s[second] < times_s[first]) & (due_s[second] >= due_s[first])
    if not swapped.any():
        return False
    trains = np.arange(len(trips))
    for trip in np.flatnonzero(trips["stays_on"]).tolist():
        trains[trips["next_trip"][trip]] = trains[trip]
    own = trains[calls["trip"]]
    pairs = own[first[swapped]] * len(trips) + own[second[swapped]]
    for key in ("ahead", "clears"):
        neighbours[key][np.isin(own[neighbours[key]] * len(trips) + own, pairs)] = NONE
    neighbours["behind"][np.isin(own * len(trips) + own[neighbours["behind"]], pairs)] = NONE
    # Nor is it held for those further back, as the late train would then wait behind it.
    in_front = np.isin(calls["trip"][neighbours["ahead"]], calls["trip"][second[swapped]])
    neighbours["ahead"][in_front] = NONE
    return True
