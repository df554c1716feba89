"""Pacing a train so that the signals ahead clear just before it would have to brake for them.

The driver foresees the train ahead by its own physics and timetable, and hopefully: a delay that
has not yet shown is not foreseen. A pace only ever slows a train, and the signals still protect it.
"""

import math

from ...arrays import NONE, Record, signed
from ..compiler.jit import inlined, inner
from ..layout import BY_HIGH_VOLTAGE, BY_SIGNAL, DWELLING, ENDING, RUNNING, UNLIMITED, World
from ..readiness import hoped_ready_s
from ..signalling.layout import LOCK_TRACKS
from .driver import SLOWEST_SHARE
from .integration import NEAR_M, drive
from .orders import Orders, clear_line_orders
from .typical_driver import own_orders

# A paced train coasts down to its pace, and brakes only when it is this much faster.
COASTING_BAND_MPS = 1.5
# A driver minds a signal that is this near to needing the brake.
_NOTICE_S = 30.0
_LOOK_EVERY_S, _PACED_LOOK_EVERY_S = 5.0, 2.0
# The train ahead is foreseen in so many spans of this length, dwells apart.
_SPANS, _SPAN_S = 40, 3.0
# The train ahead is taken to go on speeding up, or to stay short of power, beyond these.
_GAINING_MPS2, _LASTING_CUT_S = 0.02, 15.0
# A driver does not crawl to a signal that will stay at danger, but runs up to it and stops.
_WORKABLE_MPS = 7.0
# A train leaves a platform briskly, for the sake of the one behind.
_BRISK_M = 200.0
# A train that must wait at a loop still comes in this early, so as not to check the other one.
_CROSSING_MARGIN_S = 15.0


@inlined
def _pace_mps(distance_m: float, time_s: float, brake_mps2: float) -> float:
    """The steady speed v that is just a braking distance short of a point: v t + v² / 2b = d."""
    return brake_mps2 * (math.sqrt(time_s**2 + 2.0 * max(distance_m, 0.0) / brake_mps2) - time_s)


@inlined
def _first_taken(world: World, train: Record, until_m: float) -> int:
    """The first of the train's route blocks, before a point, that one other train fills."""
    for index in range(train.front_block, world.trips[train.trip].end_block):
        entry = world.route_blocks[index]
        if entry.start_m >= until_m:
            break
        block = world.blocks[entry.block]
        if block.occupied >= block.tracks:
            is_known = block.tracks == 1 and block.owner != train.trip
            return index if is_known and world.trips[block.owner].slot != NONE else NONE
    return NONE


@inlined
def _next_track(world: World, trip: Record, index: int) -> int:
    """The trip's next route block that is track, and not a lock on points or a direction."""
    for row in range(index + 1, trip.end_block):
        if world.blocks[world.route_blocks[row].block].tracks != LOCK_TRACKS:
            return row
    return trip.end_block


@inlined
def _note_own_running(status: Record, train: Record) -> None:
    """The speed that a train is making for, and the power that it has, from its last period."""
    is_gaining = train.speed_mps > train.last_speed_mps + _GAINING_MPS2 * status.period_s
    is_cut = train.limited_by not in (UNLIMITED, BY_SIGNAL, BY_HIGH_VOLTAGE)
    train.cut_for_s = train.cut_for_s + status.period_s if is_cut else 0.0
    is_starved = train.cut_for_s > _LASTING_CUT_S and train.wheel_j > 0.0
    train.seen_power_w = train.wheel_j / status.step_s if is_starved else math.inf
    train.seen_target_mps, train.last_speed_mps = train.cruise_mps, train.speed_mps
    if train.was_driven:
        is_steady = not is_gaining and train.speed_mps > 0.0
        train.seen_target_mps = train.speed_mps if is_steady else math.inf


@inlined
def _foreseen_orders(leader: Record, call: int, time_s: float) -> Orders:
    """It goes on as it has been, and flat out after its next stop."""
    target_mps = power_w = math.inf
    if call == leader.call:
        target_mps, power_w = leader.seen_target_mps, leader.seen_power_w
        if time_s < leader.pace_until_s:
            target_mps = min(target_mps, leader.pace_mps)
    return clear_line_orders(target_mps, target_mps, 1.0, power_w, leader.load_kg)


@inlined
def _foreseen_start_s(world: World, leader: Record) -> float:
    now_s = world.status[0].time_s
    if leader.activity == RUNNING:
        return now_s
    if leader.activity == DWELLING:
        return max(now_s, hoped_ready_s(world, leader), leader.hold_until_s)
    return max(now_s, leader.ready_s)


@inlined
def _behind_leader(world: World, train: Record, index: int) -> tuple[float, float, float]:
    """The pace behind the owner of a route block; the signal that sets it, and when that clears.

    Each block that both trains pass, up to this one's stop, clears when the leader's tail is out.
    """
    status, entries, leg = world.status[0], world.route_blocks, world.legs[train.leg]
    leader_trip = world.trips[world.blocks[entries[index].block].owner]
    leader, own_trip = world.trains[leader_trip.slot], world.trips[train.trip]
    stock, theirs = world.stocks[leader.stock], leader.rear_block
    while theirs < leader.front_block and entries[theirs].block != entries[index].block:
        theirs += 1

    # The leader's foreseen state, and its head and time a span earlier.
    call, segment, position_m, speed_mps = (
        signed(leader.call),
        signed(leader.segment),
        leader.position_m,
        leader.speed_mps,
    )
    time_s, has_ended = _foreseen_start_s(world, leader), leader.activity == ENDING
    head_m = leader.leg_start_m + position_m
    before_m, before_s, span_end_s, spans, fastest_mps = head_m, time_s, time_s, 0, 0.0

    own_head_m, end_m = train.leg_start_m + train.position_m, train.leg_start_m + leg.length_m
    lag_s = 1.5 * status.period_s  # signals act once in each period
    pace_mps, signal_m, clear_s = math.inf, 0.0, 0.0
    while (
        index < own_trip.end_block
        and theirs < leader_trip.end_block
        and entries[index].block == entries[theirs].block
        and entries[index].start_m < end_m - NEAR_M
        and world.blocks[entries[index].block].tracks == 1
        and spans < _SPANS
    ):
        release_m = entries[theirs].release_m
        while head_m <= release_m and not has_ended and spans < _SPANS:
            before_m, before_s = head_m, time_s
            its_leg = world.legs[world.calls[call].leg]
            orders = _foreseen_orders(leader, call, time_s)
            start = segment, position_m, speed_mps
            move = drive(stock, its_leg, world.segments, *start, orders, _SPAN_S, math.inf)
            segment, position_m, speed_mps = move.segment, move.position_m, move.speed_mps
            head_m, spans = world.calls[call].position_m + position_m, spans + 1
            time_s = span_end_s = time_s + (move.elapsed_s if move.arrived else _SPAN_S)
            fastest_mps = max(fastest_mps, speed_mps)
            if move.arrived:
                call += 1
                stop = world.calls[call]
                time_s = max(stop.due_departure_s, time_s + stop.min_dwell_s)
                has_ended, position_m = stop.leg == NONE, 0.0
                segment = world.legs[max(stop.leg, 0)].first_segment
        at_s = time_s
        if head_m > release_m:
            share = max(release_m - before_m, 0.0) / max(head_m - before_m, NEAR_M)
            at_s = before_s + share * (span_end_s - before_s)
        entry = entries[index]
        at_m = min(entry.end_m, end_m) if world.blocks[entry.block].moving else entry.start_m
        own_mps = _pace_mps(at_m - own_head_m, at_s - status.time_s + lag_s, leg.brake_mps2)
        if own_mps < pace_mps:
            pace_mps, signal_m, clear_s = own_mps, at_m, at_s
        if own_mps < pace_mps + COASTING_BAND_MPS:
            train.pace_until_s = at_s
        index, theirs = _next_track(world, own_trip, index), _next_track(world, leader_trip, theirs)
    is_moving = leader.activity == RUNNING and leader.speed_mps > 0.0
    floor_mps = min(_WORKABLE_MPS, 0.8 * fastest_mps) if is_moving and spans > 0 else _WORKABLE_MPS
    return max(pace_mps, floor_mps, 1.0), signal_m, clear_s


@inlined
def _would_be_checked(world: World, train: Record, signal_m: float, clear_s: float) -> bool:
    """Whether the train, left to itself, would have to brake for a signal before it clears."""
    status = world.status[0]
    is_driven = train.was_driven or train.target_mps >= 0.0
    target_mps = math.inf if is_driven else train.cruise_mps
    orders = own_orders(train, target_mps, signal_m - train.leg_start_m - NEAR_M)
    stock, leg = world.stocks[train.stock], world.legs[train.leg]
    start = signed(train.segment), train.position_m, train.speed_mps
    duration_s = clear_s - status.time_s + status.period_s
    move = drive(stock, leg, world.segments, *start, orders, duration_s, math.inf)
    return move.limited_by == BY_SIGNAL


@inner
def _pace_behind(world: World, train: Record, index: int, was_paced: bool) -> None:
    pace_mps, signal_m, clear_s = _behind_leader(world, train, index)
    if pace_mps < world.legs[train.leg].peak_mps and (
        was_paced or _would_be_checked(world, train, signal_m, clear_s)
    ):
        train.pace_mps = pace_mps


@inlined
def anticipate(world: World, train: Record) -> None:
    """Set a running train's pace for the trains ahead, and for a wait that is to come."""
    now_s, leg = world.status[0].time_s, world.legs[train.leg]
    _note_own_running(world.status[0], train)
    if now_s < train.look_s or train.position_m < min(world.stocks[train.stock].length_m, _BRISK_M):
        return
    head_m, end_m = train.leg_start_m + train.position_m, train.leg_start_m + leg.length_m
    was_paced, train.pace_mps = train.limited_by == BY_SIGNAL, math.inf
    notice_m = leg.peak_mps * (_NOTICE_S + 0.5 * leg.peak_mps / leg.brake_mps2)
    index = _first_taken(world, train, min(head_m + notice_m, end_m - NEAR_M))
    if index != NONE:
        _pace_behind(world, train, index, was_paced)
    wait_s = train.expected_clear_s - _CROSSING_MARGIN_S - now_s
    if wait_s > 0.0 and head_m < train.expected_stop_m < end_m + 1.0:
        pace_mps = _pace_mps(train.expected_stop_m - head_m, wait_s, leg.brake_mps2)
        pace_mps = max(pace_mps, leg.peak_mps / SLOWEST_SHARE)
        if pace_mps < train.pace_mps:
            train.pace_mps, train.pace_until_s = pace_mps, now_s + wait_s
    is_paced = train.pace_mps < math.inf
    train.look_s = now_s + (_PACED_LOOK_EVERY_S if is_paced else _LOOK_EVERY_S) - 1e-6
