"""Bringing the steps up to date with what the trains have really done."""

import math

from ....arrays import NONE, Record
from ....units import DAY_S
from ...compiler.jit import inlined, inner
from ...layout import CANCELLED, COMPLETED, IN_SERVICE, RUNNING, World
from ...motion.integration import NEAR_M
from ...readiness import reported_ready_s
from .layout import ARRIVE, FREE, PAST, TAKE
from .steps import apply, is_live


@inlined
def _real_time_s(world: World, step: Record) -> float:
    """When a step of a trip that has begun was made, as near as is known; NaN if it was not."""
    trip = world.trips[step.trip]
    if step.kind > FREE and trip.status != CANCELLED:
        call = world.calls[step.row]
        return call.arrival_s if step.kind == ARRIVE else call.departure_s
    if trip.status == IN_SERVICE:
        train = world.trains[trip.slot]
        row = trip.first_block + step.row
        is_held = world.route_blocks[row].release_m >= train.release_m
        if row >= train.front_block or (step.kind == FREE and is_held):
            return math.nan
    return world.blocks[step.block].freed_s if step.kind == FREE else 0.0


@inlined
def _known_start_s(world: World, train: Record) -> float:
    """When it can next move."""
    now_s, ready_s = world.status[0].time_s, 0.0
    if train.activity != RUNNING:
        # A hold with no end may be lifted at any time, and the train must still get its turns.
        held_s = train.hold_until_s if train.hold_until_s < now_s + DAY_S else 0.0
        ready_s = max(reported_ready_s(world, train), held_s)
    halted_s = world.trips[train.trip].halted_until_s
    return max(now_s, ready_s, halted_s)


@inlined
def _run_so_far_s(world: World, train: Record) -> float:
    """The flat-out time to where it is, less what it loses by being slower there."""
    plan = world.dispatching
    low, high = plan.first_run_points[train.leg], plan.first_run_points[train.leg + 1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        is_passed = plan.runs[middle].position_m <= train.position_m
        low, high = (middle, high) if is_passed else (low, middle)
    before, after = plan.runs[low], plan.runs[high]
    share = (train.position_m - before.position_m) / max(after.position_m - before.position_m, 1e-9)
    fastest_mps = max(before.speed_mps + share * (after.speed_mps - before.speed_mps), 1.0)
    lacking_mps = max(fastest_mps - train.speed_mps, 0.0)
    lost_s = 0.5 * lacking_mps**2 / (fastest_mps * world.legs[train.leg].brake_mps2)
    return before.time_s + share * (after.time_s - before.time_s) - lost_s


@inner
def _follow(world: World, vehicle: Record) -> None:
    """Mark what it has done. It takes blocks ahead of itself, so that may not be all in a row."""
    steps = world.dispatching.steps
    for index in range(vehicle.first, vehicle.end):
        step = steps[index]
        trip = world.trips[step.trip]
        if trip.status == IN_SERVICE:
            if step.at_m > world.trains[trip.slot].authority_m + NEAR_M:
                break
        elif index > vehicle.first or trip.status not in (COMPLETED, CANCELLED):
            break
        time_s = _real_time_s(world, step)
        if step.order != PAST and not math.isnan(time_s):
            step.order, step.time_s = PAST, time_s
            apply(world, index)
        if index == vehicle.first and step.order == PAST:
            vehicle.first += 1


@inlined
def _promise_slice(world: World, vehicle: Record, train: Record) -> None:
    """A train that has drawn up into a slice of moving block must be the next to take it."""
    steps, trip = world.dispatching.steps, world.trips[train.trip]
    if train.front_block < trip.end_block:
        entry = world.route_blocks[train.front_block]
        if train.authority_m > entry.start_m:
            index = vehicle.first
            while not is_live(steps[index], TAKE) or steps[index].order == PAST:
                index += 1
            world.dispatching.claims[entry.block].promised = index


@inner
def observe(world: World) -> None:
    """Set where and when each vehicle's rehearsal starts. The last one must be rewound."""
    plan = world.dispatching
    for number in range(len(plan.vehicles)):
        vehicle = plan.vehicles[number]
        _follow(world, vehicle)
        vehicle.cursor, vehicle.start_s = vehicle.first, world.status[0].time_s
        if vehicle.first == vehicle.end:
            continue
        step = plan.steps[vehicle.first]
        slot = world.trips[step.trip].slot
        if slot != NONE:
            train = world.trains[slot]
            vehicle.start_s = _known_start_s(world, train)
            if train.activity == RUNNING:
                vehicle.start_s += max(step.run_s - _run_so_far_s(world, train), 0.0)
            _promise_slice(world, vehicle, train)
    for number in range(len(plan.claims)):
        plan.claims[number].way = world.blocks[number].way
