"""What a train holds between two trips: nothing, a siding, or the platform that it stands at."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from ..arrays import Table
from ..kernel.motion.integration import NEAR_M
from ..kernel.signalling.layout import ROUTE_BLOCK
from .blocks import ENTERING_M, Blocks, shifted
from .network import Route
from .trips import ScheduledTrip
from .yards import Yard, Yards

# At a terminus the room is counted, and not which train is in which siding.
Layover = Literal["away", "stays on", "platform", "siding", "terminus"]


def limited_layovers(
    yards: Yards, trips: Sequence[ScheduledTrip]
) -> Iterator[tuple[Yard, ScheduledTrip, ScheduledTrip]]:
    """Each pair of trips between which a train waits where sidings are limited, by arrival."""
    by_name = {trip.name: trip for trip in trips}
    for trip in sorted(trips, key=lambda trip: trip.arrivals_s[-1]):
        if trip.next_trip is not None and not trip.stays_on:
            yard, following = yards.at_end(trip.route.sections[-1]), by_name[trip.next_trip]
            if yard.sidings is not None and yard is yards.at_start(following.route.sections[0]):
                yield yard, trip, following


def _layovers(yards: Yards, trips: Sequence[ScheduledTrip]) -> dict[str, Layover]:
    """By the earlier trip. A train gets a siding if the timetable leaves one free."""
    found: dict[str, Layover] = {trip.name: "stays on" for trip in trips if trip.stays_on}
    taken_until_s: dict[Yard, list[float]] = defaultdict(list)
    for yard, trip, following in limited_layovers(yards, trips):
        taken_s = taken_until_s[yard]
        while taken_s and taken_s[0] <= trip.arrivals_s[-1]:
            heapq.heappop(taken_s)
        if yard.is_terminus and yard.sidings:
            found[trip.name] = "terminus"
        elif len(taken_s) < (yard.sidings or 0):
            found[trip.name] = "siding"
            heapq.heappush(taken_s, following.arrivals_s[0])
        else:
            found[trip.name] = "platform"
    return found


def trip_blocks(blocks: Blocks, trips: Sequence[ScheduledTrip]) -> tuple[list[Table], Table]:
    """The different tables of route blocks, and which is each trip's. Trips come by departure."""
    layovers = _layovers(blocks.yards, trips)
    tables: list[Table] = []
    passed_on: list[Table] = []
    numbers: dict[object, int] = {}
    inherited: dict[str | None, Table] = {}
    stayed = {trip.next_trip for trip in trips if trip.stays_on}
    chosen, nothing = [], np.zeros(0, ROUTE_BLOCK)
    for trip in trips:
        held, layover = inherited.pop(trip.name, nothing), layovers.get(trip.name, "away")
        has_stayed = trip.name in stayed
        holding = (held["block"].tobytes(), held["release_m"].tobytes()) if len(held) else ()
        key = trip.route, layover, has_stayed, holding
        if key not in numbers:
            numbers[key] = len(tables)
            entries = _with_inherited(blocks, blocks.along(trip.route), held, has_stayed)
            entries, kept = _with_kept(blocks, trip.route, entries, layover)
            tables.append(entries)
            passed_on.append(kept)
        chosen.append(numbers[key])
        inherited[trip.next_trip] = passed_on[numbers[key]]
    return tables, np.array(chosen)


def _with_inherited(blocks: Blocks, own: Table, held: Table, has_stayed: bool) -> Table:
    if not (len(held) or has_stayed):
        return own
    own = own.copy()
    is_under = own["start_m"] < 0
    is_held = is_under & np.isin(own["block"], held["block"])
    own["inherited"] = is_held
    if has_stayed:
        # It is there already, so the rest of what lies under it is needed only to leave.
        own["start_m"][is_under & ~is_held] = 0.0
        own = own[~is_under | is_held | (own["from_m"] > -NEAR_M)]
    others = held[~np.isin(held["block"], own["block"][own["inherited"]])]
    others["inherited"], others["kept"], others["start_m"] = True, False, ENTERING_M
    return blocks.in_order([others, own])


def _with_kept(
    blocks: Blocks, route: Route, entries: Table, layover: Layover
) -> tuple[Table, Table]:
    """The entries with those marked that the train keeps, and these as its next trip has them."""
    if layover == "away" or not len(entries):
        return entries, entries[:0]
    entries, end_m = entries.copy(), route.positions_m[-1]
    yard, signals = blocks.yards.at_end(route.sections[-1]), blocks.signals
    if layover == "siding":
        siding = np.zeros(1, ROUTE_BLOCK)
        siding["block"] = signals.block(("siding", yard), yard.sidings or 0)
        siding["start_m"], siding["release_m"] = entries["start_m"].max(), math.inf
        entries = blocks.in_order([entries, siding])
        keeps = entries["block"] == siding["block"]
    elif layover == "terminus":
        keeps = entries["block"] == signals.room(yard)
    else:
        is_lock = np.array([signals.is_lock(block) for block in entries["block"].tolist()])
        keeps = ~is_lock | (layover == "stays on")
    entries["kept"] = keeps & (entries["release_m"] > end_m)
    held = shifted(entries[entries["kept"]], -end_m)
    if layover == "siding":
        held["release_m"] = 0.5 * ENTERING_M
    return entries, held
