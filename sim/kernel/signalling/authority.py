"""Keeping trains apart. A train takes the blocks that it needs to stop in, and frees those behind.

Moving block is the same mechanism on short slices of track: the next train in line may enter a
slice behind its owner, up to the owner's tail less the safety margin. Trains take a block in the
order in which they ask for it, unless a dispatcher has given each its turn.
"""

import math

from ...arrays import NONE, Record, signed
from ..compiler.jit import inlined, inner
from ..layout import CANCELLED, World
from ..motion.integration import NEAR_M

# More than any train gains in a second. Too little would only brake it for a moment.
_BRISK_MPS2 = 1.5


@inlined
def sight_m(speed_mps: float, brake_mps2: float, period_s: float) -> float:
    """How much clear track a train needs so that no signal slows it in the coming period."""
    fastest_mps = speed_mps + _BRISK_MPS2 * period_s
    return fastest_mps * (period_s + 0.5 * fastest_mps / brake_mps2) + 2.0


@inlined
def changes_way(block: Record, way: int) -> bool:
    return block.way != way and block.way != NONE


@inlined
def has_room(block: Record, way: int) -> bool:
    return block.occupied < (1 if changes_way(block, way) else block.tracks)


@inlined
def _is_next(world: World, trip_index: int, row: int) -> bool:
    """Whether no other trip comes first for a route block."""
    trip, block = world.trips[trip_index], world.blocks[world.route_blocks[row].block]
    if trip.first_turn == NONE:
        return block.claimant == NONE or block.claimant == trip_index
    return world.dispatching.turns[trip.first_turn + row - trip.first_block] == block.served


@inner
def _first_refused(world: World, trip_index: int, row: int, before_m: float) -> int:
    """The first route block, from a row up to a position, that a trip cannot have; or NONE."""
    trip = world.trips[trip_index]
    while row < trip.end_block and world.route_blocks[row].start_m < before_m:
        entry = world.route_blocks[row]
        block = world.blocks[entry.block]
        set_s = block.freed_s + block.setting_s if changes_way(block, entry.way) else -math.inf
        is_free = has_room(block, entry.way) and world.status[0].time_s >= set_s
        is_own = entry.inherited and trip.inherits
        if not (is_own or (is_free and _is_next(world, trip_index, row))):
            return row
        row += 1
    return NONE


@inner
def _take_before(world: World, train: Record, before_m: float) -> None:
    trip = world.trips[train.trip]
    train.authority_m = math.inf
    while train.front_block < trip.end_block:
        entry = world.route_blocks[train.front_block]
        if entry.start_m >= before_m:
            train.authority_m = entry.start_m
            return
        block = world.blocks[entry.block]
        if not (entry.inherited and trip.inherits):
            block.occupied, block.served = block.occupied + 1, block.served + 1
            block.way, block.claimant = entry.way, NONE
        block.owner, block.owner_start_m = train.trip, entry.from_m
        train.release_m = min(train.release_m, entry.release_m)
        train.front_block += 1


@inlined
def free_block(block: Record, time_s: float) -> None:
    block.occupied, block.freed_s = block.occupied - 1, time_s


@inner
def release_behind(world: World, train: Record, head_m: float) -> None:
    """Free the blocks that the tail has cleared."""
    held_from_m, train.release_m = train.release_m, math.inf
    for row in range(train.rear_block, train.front_block):
        entry = world.route_blocks[row]
        if entry.release_m >= head_m:
            train.release_m = min(train.release_m, entry.release_m)
            continue
        if entry.release_m >= held_from_m:
            free_block(world.blocks[entry.block], world.status[0].time_s)
        if row == train.rear_block:
            train.rear_block += 1


@inlined
def can_enter(world: World, trip_index: int) -> bool:
    """Whether the track under a trip's first platform is neither occupied nor promised."""
    return _first_refused(world, trip_index, world.trips[trip_index].first_block, -NEAR_M) == NONE


@inlined
def occupy_platform(world: World, train: Record) -> None:
    """Take the track under a train that starts its trip, and free the siding that it came from."""
    train.rear_block = train.front_block = world.trips[train.trip].first_block
    train.release_m, train.refused_block = math.inf, NONE
    _take_before(world, train, -NEAR_M)
    world.trips[train.trip].inherits = False
    release_behind(world, train, 0.0)


@inlined
def leave_track(world: World, train: Record, stays_on: bool) -> None:
    """Free what a train holds at the end of its trip, except what it keeps for the next."""
    trip = world.trips[train.trip]
    keeps = stays_on or (
        trip.next_trip != NONE
        and not trip.stays_on
        and world.trips[trip.next_trip].status != CANCELLED
    )
    for row in range(train.rear_block, train.front_block):
        entry = world.route_blocks[row]
        if entry.kept and keeps:
            world.trips[trip.next_trip].inherits = True
        elif entry.release_m >= train.release_m:
            free_block(world.blocks[entry.block], world.status[0].time_s)


@inlined
def _follow_into(world: World, train: Record, entry: Record) -> None:
    """Draw up behind the tail of the train that holds a slice of moving block."""
    block = world.blocks[entry.block]
    if block.occupied > 0 and world.trips[block.owner].slot != NONE:
        leader = world.trains[world.trips[block.owner].slot]
        tail_m = leader.leg_start_m + leader.position_m - world.stocks[leader.stock].length_m
        clear_m = entry.from_m + tail_m - entry.margin_m - block.owner_start_m
        train.authority_m = max(train.authority_m, min(clear_m, entry.end_m - 2.0 * NEAR_M))


@inner
def claim_track(world: World, train: Record, needed_m: float) -> None:
    """Take blocks up to `needed_m` along the trip, or queue for the first that is refused.

    A train queues for one block at a time, so that two queues never wait for each other.
    """
    entries, row, trip = world.route_blocks, NONE, signed(train.trip)
    while row == NONE and train.authority_m < needed_m - NEAR_M:
        before_m = entries[train.front_block].start_m + NEAR_M
        row = _first_refused(world, trip, train.front_block, before_m)
        if row == NONE:
            _take_before(world, train, before_m)
    if train.refused_block != row and train.refused_block != NONE:
        left = world.blocks[entries[train.refused_block].block]
        if left.claimant == train.trip:
            left.claimant = NONE
    train.refused_block = row
    if row != NONE and _is_next(world, trip, row):
        entry, after = entries[row], row + 1
        world.blocks[entry.block].claimant = train.trip
        is_alone = row == train.front_block and (
            after == world.trips[train.trip].end_block or entries[after].start_m > entry.start_m
        )
        if is_alone and world.blocks[entry.block].moving:
            _follow_into(world, train, entry)
