"""The dispatcher's work: set the order, watch for delays, and change the order where that pays."""

import math

import numpy as np

from ....arrays import NONE, Record, Table
from ...compiler.handle import Handle
from ...compiler.jit import inlined, inner, kernel
from ...layout import World
from .holds import add_hold, giving_way, keep_holds
from .layout import ALL_TURNS, ARRIVE, FREE, NO_TURNS, PAST, SAME_CROSSINGS, TAKE, TO_COME
from .observation import observe
from .rehearsal import lateness_s, rehearse, turn_of
from .steps import is_live, rewind

# How far ahead it looks as a rule, and when it weighs one order against another.
_GLANCE_S, _HORIZON_S = 1800.0, 10_800.0
_REVIEW_EVERY_S = 900.0
# A smaller wait, change of forecast or gain is within the error of a rehearsal.
_NOTICED_S = 15.0
_MOST_TRIES, _LONGEST_WAITS = 24, 8
# The steps that it may rehearse: in one try, and on average in a simulated second.
_STEPS_A_TRY, _STEPS_A_SECOND = 20_000.0, 1000.0


@inner
def _give_turns(world: World) -> None:
    """Put in force the order of a rehearsal that has run to the end."""
    plan = world.dispatching
    for place in range(plan.desk[0].logged - 1, -1, -1):
        step = plan.steps[plan.log[place]]
        step.rank = place
        rewind(world, place)
        if is_live(step, TAKE):
            plan.turns[turn_of(world, step)] = plan.claims[step.block].served


@inner
def _has_strayed(world: World, until_s: float) -> bool:
    """Whether the rehearsal differs from that of the last review."""
    plan = world.dispatching
    for place in range(plan.desk[0].logged):
        step = plan.steps[plan.log[place]]
        if is_live(step, ARRIVE) and abs(step.time_s - step.planned_s) > _NOTICED_S:
            return True
    for number in range(len(plan.vehicles)):
        vehicle = plan.vehicles[number]
        is_to_come = vehicle.cursor < vehicle.end
        if is_to_come and plan.steps[vehicle.cursor].planned_s < until_s - _NOTICED_S:
            return True
    return False


@inner
def _note_times(world: World) -> bool:
    """Keep the rehearsal's times as the plan. Say whether any train waits in it."""
    plan = world.dispatching
    has_wait = plan.desk[0].parked > 0
    for place in range(plan.desk[0].logged):
        step = plan.steps[plan.log[place]]
        step.planned_s = step.time_s
        has_wait |= is_live(step, TAKE) and step.waited_s > _NOTICED_S
    for number in range(len(plan.vehicles)):
        vehicle = plan.vehicles[number]
        if vehicle.cursor < vehicle.end:
            plan.steps[vehicle.cursor].planned_s = math.inf
    return has_wait


@inner
def _list_swaps(world: World, swaps: Table) -> int:
    """For the longest waits, a row each: the TAKE that waits, and the hold that would spare it."""
    plan, count = world.dispatching, 0
    while count < len(swaps):
        longest, longest_s = NONE, _NOTICED_S
        for place in range(plan.desk[0].logged):
            step = plan.steps[plan.log[place]]
            if is_live(step, TAKE) and step.waited_s > longest_s:
                is_new = step.tried != plan.desk[0].reviews
                if is_new and plan.steps[step.blocker].order != PAST:
                    longest, longest_s = plan.log[place], step.waited_s
        if longest == NONE:
            break
        step = plan.steps[longest]
        step.waited_s = 0.0
        wait, until = giving_way(world, step.blocker, longest)
        if wait != NONE and plan.steps[wait].vehicle != step.vehicle:
            swaps[count, 0], swaps[count, 1], swaps[count, 2] = longest, wait, until
            count += 1
    return count


@inlined
def _cost_s(world: World, until_s: float, kept: int) -> float:
    return lateness_s(world, until_s) if rehearse(world, until_s, kept) else math.inf


@inlined
def _best_order_s(world: World, until_s: float, swaps: Table) -> float:
    """Start from first come, first served, and keep each hold that cuts the total delay."""
    plan = world.dispatching
    best_s, chosen, count, place = math.inf, 0, 0, 0
    for attempt in range(_MOST_TRIES):
        keep_holds(world, chosen)
        if attempt > 0:
            if place == count:
                break
            plan.steps[swaps[place, 0]].tried = plan.desk[0].reviews
            add_hold(world, swaps[place, 1], swaps[place, 2])
            place += 1
        cost_s = _cost_s(world, until_s, NO_TURNS)
        if cost_s < best_s - _NOTICED_S:
            best_s, chosen = cost_s, chosen + (attempt > 0)
            count, place = _list_swaps(world, swaps), 0
    keep_holds(world, chosen)
    return best_s


@inlined
def _foresee_wait(world: World, vehicle: Record, train: Record) -> None:
    """Tell a driver of a wait on this leg, or as much of it as would hold up no other train."""
    steps, stop_m = world.dispatching.steps, world.calls[train.call + 1].position_m
    spare_s, arrival_s = math.inf, math.inf
    for index in range(vehicle.first, vehicle.end):
        step = steps[index]
        if step.order == TO_COME or step.trip != train.trip or step.at_m > stop_m + 0.5:
            return
        if step.order == PAST or step.skipped:
            continue
        if step.kind == FREE:
            spare_s = min(spare_s, step.spare_s)
        elif step.kind == ARRIVE:
            arrival_s = step.time_s
        elif step.kind == TAKE and step.waited_s > _NOTICED_S and step.at_m > train.leg_start_m:
            unhindered_s = min(arrival_s, step.time_s - step.waited_s)
            in_hand_s = min(step.waited_s, spare_s) - _NOTICED_S
            if in_hand_s > 0.0:
                train.expected_stop_m = step.at_m
                train.expected_clear_s = unhindered_s + in_hand_s - step.approach_s
            return


@inner
def _foresee_waits(world: World) -> None:
    plan = world.dispatching
    for number in range(len(plan.vehicles)):
        vehicle = plan.vehicles[number]
        if vehicle.first < vehicle.end:
            trip = world.trips[plan.steps[vehicle.first].trip]
            if trip.slot != NONE and world.trains[trip.slot].call < trip.last_call:
                world.trains[trip.slot].expected_clear_s = 0.0
                _foresee_wait(world, vehicle, world.trains[trip.slot])


@inlined
def _reorder(world: World, horizon_s: float, swaps: Table) -> None:
    """Put a better order in force, if one is found and every train can finish under it."""
    desk, now_s = world.dispatching.desk[0], world.status[0].time_s
    desk.reviews, desk.work, until_s = desk.reviews + 1, 0, now_s + horizon_s
    in_force_s = _cost_s(world, until_s, ALL_TURNS)
    kept, best_s = NO_TURNS if desk.moves_crossings else SAME_CROSSINGS, math.inf
    if _note_times(world):
        is_free = desk.moves_crossings
        best_s = _best_order_s(world, until_s, swaps) if is_free else _cost_s(world, until_s, kept)
    if best_s < in_force_s - _NOTICED_S and rehearse(world, math.inf, kept):
        _note_times(world)
        _give_turns(world)
    desk.reviewed_s, desk.next_review_s = now_s, now_s + desk.work / _STEPS_A_SECOND


@kernel
def review(handle: Handle) -> bool:
    """Look at the railway, and leave the trains their turns. False if no order lets all finish."""
    world = handle.world
    desk, now_s = world.dispatching.desk[0], world.status[0].time_s
    if now_s < desk.next_look_s:
        return True
    observe(world)
    if desk.reviews == 0:
        desk.reviews = 1
        if not rehearse(world, math.inf, NO_TURNS):
            return False
        _give_turns(world)
    desk.work = 0
    rehearse(world, now_s + _GLANCE_S, ALL_TURNS)
    desk.next_look_s = now_s + desk.work / _STEPS_A_SECOND
    is_due = now_s >= desk.reviewed_s + _REVIEW_EVERY_S
    if now_s >= desk.next_review_s and (is_due or _has_strayed(world, now_s + _GLANCE_S)):
        horizon_s = min(_GLANCE_S * max(_STEPS_A_TRY / desk.work, 1.0), _HORIZON_S)
        _reorder(world, horizon_s, np.empty((_LONGEST_WAITS, 3), np.int64))
        rehearse(world, now_s + _GLANCE_S, ALL_TURNS)
    _foresee_waits(world)
    rewind(world, 0)
    return True
