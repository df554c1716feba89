"""Noticing a delay, and the timetable of holds that spreads it over the trains around it."""

import math

import numpy as np

from ....sim.arrays import NONE, Record, Table, record
from ....sim.toolkit import (
    DWELLING,
    RUNNING,
    Handle,
    World,
    inlined,
    inner,
    kernel,
    reported_ready_s,
    time_to_stop_s,
)

RULES = record(threshold_s=float, gap_share=float, max_hold_s=float)
TIMES = record(
    # With plain holding, and late trains flat out. These are only ever put back.
    arrival_s=float,
    departure_s=float,
    # What the trains are working to: the same, or the slower runs that replace the holds.
    working_arrival_s=float,
    working_departure_s=float,
    # The soonest that the train itself could manage.
    soonest_arrival_s=float,
    soonest_departure_s=float,
    held=bool,  # put back for the sake of another train
)

_NOTICED_S = 1.0
_NEAR_S = 0.01
_MOST_SWEEPS = 200


@inlined
def _soonest_departure_s(world: World, train: Record) -> float:
    halted_until_s = world.trips[train.trip].halted_until_s
    return max(reported_ready_s(world, train), world.status[0].time_s, halted_until_s)


@inner
def _hold(world: World, rules: Record, times: Table, may_replan: bool) -> bool:
    now_s = world.status[0].time_s
    for slot in range(world.status[0].trains):
        train, late_s = world.trains[slot], 0.0
        if train.activity == DWELLING:
            here = times[train.call]
            late_s = _soonest_departure_s(world, train) - here.working_departure_s
            if here.held:
                until_s = min(here.working_departure_s, train.ready_s + rules.max_hold_s)
                world.commands[slot].hold_until_s = until_s
        elif train.activity == RUNNING:
            moving_s = max(now_s, world.trips[train.trip].halted_until_s)
            late_s = moving_s - times[train.call + 1].working_arrival_s
        if may_replan and late_s > rules.threshold_s:
            return True
    return False


@kernel
def hold_trains(state: Handle, rules: Table, times: Table, may_replan: bool) -> bool:
    """Give the holds. Say instead if a train is so late that they must be planned again."""
    return _hold(state.world, rules[0], times, may_replan)


@inner
def _observe(world: World, times: Table) -> None:
    """Put back the next time of each train that cannot keep to it."""
    for slot in range(world.status[0].trains):
        train = world.trains[slot]
        if train.activity == DWELLING:
            here = times[train.call]
            here.soonest_departure_s = _soonest_departure_s(world, train)
            if here.soonest_departure_s > here.working_departure_s + _NOTICED_S:
                here.departure_s = max(here.departure_s, here.soonest_departure_s)
        elif train.activity == RUNNING:
            halted_until_s, now_s = world.trips[train.trip].halted_until_s, world.status[0].time_s
            stock, leg = world.stocks[train.stock], world.legs[train.leg]
            speed_mps = 0.0 if halted_until_s > now_s else train.speed_mps
            run_s = time_to_stop_s(stock, leg, world.segments, train, speed_mps, math.inf)
            ahead = times[train.call + 1]
            ahead.soonest_arrival_s = max(now_s, halted_until_s) + (
                run_s if run_s < math.inf else 0.0
            )
            if ahead.soonest_arrival_s > ahead.working_arrival_s + _NOTICED_S:
                ahead.arrival_s = max(ahead.arrival_s, ahead.soonest_arrival_s)


@inlined
def _arrive(world: World, times: Table, call: int, time_s: float) -> bool:
    """Put back an arrival that is still to come. Say whether that changed it."""
    if time_s <= times[call].arrival_s + _NEAR_S or not math.isnan(world.calls[call].arrival_s):
        return False
    times[call].arrival_s = time_s
    return True


@inlined
def _depart(world: World, times: Table, call: int, time_s: float) -> bool:
    if time_s <= times[call].departure_s + _NEAR_S or not math.isnan(world.calls[call].departure_s):
        return False
    times[call].departure_s = time_s
    return True


@inlined
def _hold_until(world: World, times: Table, call: int, time_s: float) -> bool:
    held = world.trips[world.calls[call].trip].controlled and _depart(world, times, call, time_s)
    times[call].held |= held
    return held


@inner
def _run_on(world: World, times: Table, index: int) -> bool:
    """Carry a train's own lateness to its next call, or to its next trip."""
    call, here = world.calls[index], times[index]
    trip = world.trips[call.trip]
    changed = _depart(world, times, index, here.arrival_s + call.min_dwell_s)
    if call.leg != NONE:
        arrival_s = here.departure_s + world.legs[call.leg].min_time_s
        changed |= _arrive(world, times, index + 1, arrival_s)
    elif trip.next_trip != NONE:
        following = world.trips[trip.next_trip]
        first, free_s = following.first_call, here.arrival_s + following.turnround_s
        changed |= _arrive(
            world, times, first, here.arrival_s if trip.stays_on else here.departure_s
        )
        changed |= _depart(world, times, first, free_s)
        if math.isnan(world.calls[first].arrival_s):
            times[first].soonest_departure_s = free_s
    return changed


@inner
def _make_room(world: World, rules: Record, neighbours: Record, times: Table, index: int) -> bool:
    """Keep a train at its last platform until the next will be clear, and even out its gaps."""
    call, here, changed = world.calls[index], times[index], False
    if neighbours.clears != NONE:
        clear_s = times[neighbours.clears].departure_s + neighbours.clearance_s
        if _arrive(world, times, index, clear_s):
            here.held = changed = True
            run_s = world.legs[world.calls[index - 1].leg].min_time_s
            _hold_until(world, times, index - 1, clear_s - run_s)
    late_s = here.departure_s - call.due_departure_s
    for other in (neighbours.ahead, neighbours.behind):
        if other != NONE:
            due_s = world.calls[other].due_departure_s
            share_s = late_s - rules.gap_share * abs(due_s - call.due_departure_s)
            changed |= _hold_until(world, times, other, due_s + min(share_s, rules.max_hold_s))
    return changed


@inner
def _spread(world: World, rules: Record, neighbours: Table, times: Table, calls: Table) -> None:
    for _ in range(_MOST_SWEEPS):
        changed = False
        for position in range(len(calls)):
            index = calls[position]
            changed |= _make_room(world, rules, neighbours[index], times, index)
            changed |= _run_on(world, times, index)
        if not changed:
            return


@kernel
def plan_holds(
    state: Handle, rules: Table, neighbours: Table, times: Table, by_time: Table, live: Table
) -> None:
    """Put times back until every rule holds at the calls of the `live` trips."""
    coming, count = np.empty_like(by_time), 0
    for call in by_time:
        if live[state.world.calls[call].trip]:
            coming[count] = call
            count += 1
    _observe(state.world, times)
    _spread(state.world, rules[0], neighbours, times, coming[:count])
