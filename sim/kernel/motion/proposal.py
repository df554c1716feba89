"""What each train would do in the coming step, given its driver, signals and commands."""

import math

from ...arrays import Record, Table, signed
from ..compiler.jit import inlined, inner
from ..layout import (
    BY_CONTROLLER,
    BY_DISTURBANCE,
    BY_SIGNAL,
    DWELLING,
    ENDING,
    RUNNING,
    UNLIMITED,
    World,
)
from ..signalling.authority import claim_track, sight_m
from .anticipation import COASTING_BAND_MPS, anticipate
from .driver import cruise_speed_mps, departure_cruise_mps
from .formulas import drawn_j, offered_j
from .integration import NEAR_M, NEAR_MPS, SPAN_S, drive
from .known_moves import find_move
from .layout import ON_TIME, TYPICAL
from .orders import Orders
from .typical_driver import plan_coasting

# A held-up driver works out a new speed this often, and only when near the old one.
_RETHINK_S = 4.0
_RETHINK_WITHIN_MPS = 2.0
# A train stays at the platform until it may move at least this far.
_WORTH_LEAVING_M = 1.0


@inlined
def _authority_m(train: Record, leg: Record) -> float:
    """The signal stop along the leg, or infinity if the line is clear to the platform."""
    authority_m = train.authority_m - train.leg_start_m
    return authority_m if authority_m < leg.length_m - NEAR_M else math.inf


@inlined
def _due_away_s(train: Record, trip: Record) -> float:
    return max(train.ready_s, train.hold_until_s, trip.halted_until_s)


@inlined
def start_time_s(train: Record, trip: Record, leg: Record, time_s: float) -> float:
    """When the train can be moving, from `time_s` on; infinity if that is not known."""
    if train.activity == RUNNING:
        return time_s
    if train.activity == ENDING or _authority_m(train, leg) < _WORTH_LEAVING_M:
        return math.inf
    return max(time_s, _due_away_s(train, trip))


@inlined
def _must_rethink(train: Record, time_s: float) -> bool:
    """A driver who was held up plans again, once back near the planned speed."""
    return (
        train.off_plan
        and train.target_mps < 0.0
        and not train.was_driven
        and time_s >= train.rethink_s
        and (
            train.cruise_mps == math.inf or train.speed_mps > train.cruise_mps - _RETHINK_WITHIN_MPS
        )
    )


@inlined
def look_ahead(world: World, train: Record) -> None:
    """Ask for the track that the train needs, and let its driver choose a speed: once a second."""
    status, trip, leg = world.status[0], world.trips[train.trip], world.legs[train.leg]
    if train.activity == RUNNING:
        if status.tick != status.next_act_tick:
            return
    elif train.activity == ENDING or _due_away_s(train, trip) >= status.time_s + status.period_s:
        return
    reach_m = train.position_m + sight_m(train.speed_mps, leg.brake_mps2, status.period_s)
    needed_m = train.leg_start_m + min(reach_m, leg.length_m)
    if train.authority_m < needed_m - NEAR_M:
        claim_track(world, train, needed_m)
    if train.activity == RUNNING:
        anticipate(world, train)
        if not _must_rethink(train, status.time_s):
            return
        train.off_plan, train.rethink_s = False, status.time_s + _RETHINK_S
    stock = world.stocks[train.stock]
    time_s = world.calls[train.call + 1].due_arrival_s
    time_s -= start_time_s(train, trip, leg, status.time_s)
    if trip.driver == TYPICAL:
        plan_coasting(stock, leg, world.segments, trip, train, time_s)
    elif trip.driver == ON_TIME and train.activity == DWELLING:
        train.cruise_mps = departure_cruise_mps(stock, leg, world.segments, train, time_s)
    elif trip.driver == ON_TIME:
        guess_mps = train.cruise_mps
        train.cruise_mps = cruise_speed_mps(stock, leg, world.segments, train, time_s, guess_mps)


@inlined
def _orders(
    train: Record, stock: Record, leg: Record, halted: bool, notch: int, traction_limit_w: float
) -> Orders:
    """The driver's own plan, or what a controller puts in its place; then held to the pace."""
    is_own = train.target_mps < 0.0
    target_mps = train.cruise_mps if is_own else train.target_mps
    brake_above_mps = target_mps if train.brake_above_mps < 0.0 else train.brake_above_mps
    if train.coast:
        if is_own and train.brake_above_mps < 0.0:
            brake_above_mps = math.inf
        target_mps = 0.0
    if halted:
        target_mps = brake_above_mps = 0.0
    return Orders(
        min(target_mps, train.pace_mps),
        min(brake_above_mps, train.pace_mps + COASTING_BAND_MPS),
        1.0 if notch >= stock.notches else notch / stock.notches,
        traction_limit_w * stock.traction_efficiency,
        _authority_m(train, leg),
        train.load_kg,
        train.coast_from_m if is_own else math.inf,
        train.coast_to_mps,
        train.stop_mps2 if is_own else math.inf,
    )


@inlined
def _is_held_to_pace(train: Record, orders: Orders, speed_mps: float) -> bool:
    return orders.target_mps == train.pace_mps and speed_mps > train.pace_mps - NEAR_MPS


@inlined
def _why_waiting(train: Record, trip: Record, end_s: float) -> int:
    if train.activity == ENDING or train.ready_s >= end_s:
        return UNLIMITED
    if trip.halted_until_s >= end_s:
        return BY_DISTURBANCE
    return BY_CONTROLLER if train.hold_until_s >= end_s else BY_SIGNAL


@inlined
def _propose_standing(train: Record, trip: Record, end_s: float) -> None:
    train.end_s, train.limited_by = train.start_s, _why_waiting(train, trip, end_s)
    train.next_position_m, train.next_speed_mps = train.position_m, 0.0
    train.next_segment, train.arrives, train.notch = train.segment, False, 0
    train.wheel_j = train.electric_brake_j = train.friction_j = 0.0
    train.resistance_j = train.gravity_j = train.traction_w = train.regen_w = 0.0


@inlined
def _propose_running(world: World, train: Record, trip: Record, leg: Record) -> None:
    status, stock, start_s = world.status[0], world.stocks[train.stock], train.start_s
    halted = trip.halted_until_s > start_s
    limit_w = min(train.power_limit_w, train.supply_limit_w)
    orders = _orders(train, stock, leg, halted, train.notch_limit, limit_w)
    duration_s = status.step_s - (start_s - status.time_s)
    move = find_move(world, train, orders, duration_s)
    limited_by = BY_DISTURBANCE if halted else move.limited_by
    if limited_by == BY_CONTROLLER and train.supply_limit_w < train.power_limit_w:
        limited_by = train.supply_limited_by
    if limited_by == UNLIMITED and _is_held_to_pace(train, orders, move.speed_mps):
        limited_by = BY_SIGNAL
    train.end_s, train.limited_by = start_s + move.elapsed_s, limited_by
    train.next_position_m, train.next_speed_mps = move.position_m, move.speed_mps
    train.next_segment, train.arrives = move.segment, move.arrived
    train.wheel_j, train.electric_brake_j = move.wheel_j, move.electric_brake_j
    train.friction_j, train.resistance_j = move.friction_j, move.resistance_j
    train.gravity_j, train.notch = move.gravity_j, move.notch
    train.traction_w = drawn_j(stock, move.wheel_j) * status.steps_per_s
    train.regen_w = offered_j(stock, move.electric_brake_j) * status.steps_per_s


@inlined
def propose(world: World, train: Record) -> None:
    """Work out the train's move in this step and its mean powers, without making it."""
    status, trip, leg = world.status[0], world.trips[train.trip], world.legs[train.leg]
    time_s, end_s = status.time_s, status.time_s + status.step_s
    train.start_s = start_time_s(train, trip, leg, time_s)
    if train.start_s < end_s:
        _propose_running(world, train, trip, leg)
    else:
        _propose_standing(train, trip, end_s)
    exit_s = min(train.ready_s, end_s) if train.activity == ENDING else end_s
    live_share = max(exit_s - max(time_s, train.entry_s), 0.0) * status.steps_per_s
    train.auxiliary_w = world.stocks[train.stock].auxiliary_w * live_share
    if train.supply_limit_w == math.inf:
        train.asked_traction_w = train.traction_w


@inner
def propose_again(world: World, train: Record) -> None:
    """`propose`, after a command or a cut. It is a call, so that its code is not copied."""
    propose(world, train)


@inlined
def net_power_w(train: Record) -> float:
    """What the proposed move would draw; negative if it would return power."""
    return train.traction_w + train.auxiliary_w - train.regen_w


@inner
def _highest_power_w(
    status: Record,
    stock: Record,
    trip: Record,
    leg: Record,
    segments: Table,
    train: Record,
    notch: int,
    limit_w: float,
) -> float:
    start_s = start_time_s(train, trip, leg, status.time_s)
    orders = _orders(train, stock, leg, trip.halted_until_s > start_s, notch, limit_w)
    index, position_m, speed_mps = signed(train.segment), train.position_m, train.speed_mps
    highest_j = -math.inf
    for step in range(status.steps_per_act):
        end_s = status.time_s + (step + 1) * status.step_s
        net_j = 0.0
        if start_s < end_s:
            move = drive(
                stock, leg, segments, index, position_m, speed_mps, orders, end_s - start_s, SPAN_S
            )
            index, position_m, speed_mps = move.segment, move.position_m, move.speed_mps
            start_s = math.inf if move.arrived else end_s
            net_j = drawn_j(stock, move.wheel_j) - offered_j(stock, move.electric_brake_j)
        highest_j = max(highest_j, net_j)
    auxiliary_w = train.auxiliary_w if status.steps_per_act == 1 else stock.auxiliary_w
    return highest_j / status.step_s + auxiliary_w


@inlined
def predicted_power_w(world: World, train: Record, notch: int, traction_limit_w: float) -> float:
    """The train's net power under further limits: its highest step until controllers next act."""
    return _highest_power_w(
        world.status[0],
        world.stocks[train.stock],
        world.trips[train.trip],
        world.legs[train.leg],
        world.segments,
        train,
        min(notch, train.notch_limit),
        min(traction_limit_w, train.power_limit_w),
    )
