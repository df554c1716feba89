"""One train's motion along a leg.

Time is cut into spans of constant acceleration. A span ends where the train reaches its target
speed, a braking curve, the end of a segment or a stop, so these fall inside a step.
"""

import math

from ...arrays import Record, Table
from ..compiler.jit import inlined, inner
from ..layout import BY_CONTROLLER, BY_SIGNAL, UNLIMITED
from .formulas import (
    GRAVITY_MPS2,
    ceiling_m2ps2,
    constant_power_speed_mps,
    electric_brake_n,
    gradient_at,
    line_resistance_n,
    notch_force_n,
    running_resistance_n,
)
from .orders import Move, Orders

NEAR_M = 1e-6
NEAR_MPS = 1e-7
NEAR_M2PS2 = 1e-6
# A train that comes to rest this close to its mark has arrived.
STOP_TOLERANCE_M = 0.05
# The longest span over which changing forces are taken at their midpoint.
SPAN_S = 1.0
# A step that ends further than this from any event needs no search for one.
_CLEAR_M = 0.1


@inlined
def _free_motion(
    stock: Record,
    speed_mps: float,
    span_s: float,
    line_n: float,
    air_factor: float,
    inertia_kg: float,
    notch_share: float,
    power_w: float,
) -> tuple[float, float, bool]:
    """Acceleration and force with all the traction allowed, and whether power is what binds."""
    drag_n = running_resistance_n(stock, speed_mps, air_factor) + line_n
    force_n = notch_force_n(stock, speed_mps, notch_share, inertia_kg, drag_n)
    if force_n * speed_mps > power_w:
        force_n = power_w / speed_mps
    per_kg = 1.0 / inertia_kg
    middle_mps = max(speed_mps + 0.5 * span_s * (force_n - drag_n) * per_kg, 0.0)
    drag_n = running_resistance_n(stock, middle_mps, air_factor) + line_n
    force_n = notch_force_n(stock, middle_mps, notch_share, inertia_kg, drag_n)
    middle_mps = speed_mps + 0.5 * span_s * (force_n - drag_n) * per_kg
    power_binds = force_n * middle_mps > power_w
    if power_binds:
        force_n = power_w / constant_power_speed_mps(speed_mps, power_w, drag_n, inertia_kg, span_s)
    return (force_n - drag_n) * per_kg, force_n, power_binds


@inlined
def _room_m(gap_m2ps2: float, slope_mps2: float, acceleration_mps2: float) -> float:
    """The distance until the squared speed has closed a gap to a straight line above it."""
    closing_mps2 = 2.0 * acceleration_mps2 - slope_mps2
    if gap_m2ps2 > NEAR_M2PS2 and closing_mps2 > 0.0:
        return gap_m2ps2 / closing_mps2
    return math.inf


@inlined
def _span_to_event_s(
    speed_mps: float,
    acceleration_mps2: float,
    span_s: float,
    room_m: float,
    slower_mps: float,
    faster_mps: float,
) -> float:
    """Shorten a span so that it stays within a distance and between two speeds."""
    end_mps = speed_mps + acceleration_mps2 * span_s
    if not slower_mps <= end_mps <= faster_mps:
        end_mps = min(max(end_mps, slower_mps), faster_mps)
        span_s = (end_mps - speed_mps) / acceleration_mps2
    if 0.5 * (speed_mps + end_mps) * span_s > room_m:
        end_mps = math.sqrt(max(speed_mps * speed_mps + 2.0 * acceleration_mps2 * room_m, 0.0))
        span_s = 2.0 * room_m / (speed_mps + end_mps)
    return span_s


@inlined
def _traction_allowed(stock: Record, orders: Orders) -> tuple[float, float, float]:
    """The notch's own power, the power that the orders leave of it, and the notch's share."""
    own_power_w = stock.max_power_w * orders.notch_share if orders.notch_share > 0.0 else 0.0
    power_w = min(own_power_w, orders.power_w)
    return own_power_w, power_w, orders.notch_share if power_w > 0.0 else 0.0


@inlined
def _can_give(
    stock: Record,
    speed_mps: float,
    needed_n: float,
    notch_share: float,
    power_w: float,
    inertia_kg: float,
    drag_n: float,
) -> bool:
    return needed_n <= 0.0 or (
        needed_n * speed_mps <= power_w
        and needed_n <= notch_force_n(stock, speed_mps, notch_share, inertia_kg, drag_n)
    )


@inlined
def _work_j(
    stock: Record,
    segment: Record,
    mass_kg: float,
    force_n: float,
    accelerating_n: float,
    middle_m: float,
    mean_mps: float,
    span_s: float,
    power_w: float,
) -> tuple[float, float, float, float, float]:
    """A span's work, in the order of `Move`."""
    distance_m = mean_mps * span_s
    wheel_j = electric_j = friction_j = 0.0
    if force_n >= 0.0:
        wheel_j = min(force_n * distance_m, power_w * span_s)
    else:
        electric_n = min(-force_n, electric_brake_n(stock, mean_mps))
        electric_j, friction_j = electric_n * distance_m, (-force_n - electric_n) * distance_m
    gravity_n = mass_kg * GRAVITY_MPS2 * gradient_at(segment, middle_m)
    resistance_j = (force_n - accelerating_n - gravity_n) * distance_m
    return wheel_j, electric_j, friction_j, resistance_j, gravity_n * distance_m


@inlined
def hold_speed(
    stock: Record,
    leg: Record,
    segment: Record,
    index: int,
    position_m: float,
    speed_mps: float,
    orders: Orders,
    span_s: float,
) -> Move:
    """What `drive` gives where a train just holds its speed, as it does in half of all steps.

    Where anything else may happen, the move has no elapsed time.
    """
    end_m, squared = position_m + speed_mps * span_s, speed_mps * speed_mps
    target_mps, gap = orders.target_mps, ceiling_m2ps2(segment, position_m) - squared
    at_target = abs(speed_mps - target_mps) < 0.5 * NEAR_MPS
    at_limit = gap <= NEAR_M2PS2 and speed_mps < target_mps - NEAR_MPS
    if (
        (at_target or at_limit)
        and speed_mps * span_s > _CLEAR_M
        and target_mps == orders.brake_above_mps
        and span_s <= SPAN_S
        and end_m < segment.end_m - _CLEAR_M
        and (
            segment.ceiling_slope_mps2 == 0.0
            or min(gap, ceiling_m2ps2(segment, end_m + _CLEAR_M) - squared) > NEAR_M2PS2
        )
        and squared < 2.0 * leg.brake_mps2 * (orders.authority_m - end_m - _CLEAR_M)
        and squared < 2.0 * orders.stop_mps2 * (leg.length_m - end_m - _CLEAR_M)
        and end_m < orders.coast_from_m - _CLEAR_M
    ):
        mass_kg, inertia_kg = stock.mass_kg + orders.load_kg, stock.inertia_kg + orders.load_kg
        _, power_w, share = _traction_allowed(stock, orders)
        middle_m = position_m + 0.5 * speed_mps * span_s
        line_n = line_resistance_n(segment, middle_m, mass_kg)
        drag_n = running_resistance_n(stock, speed_mps, segment.air_factor) + line_n
        if _can_give(stock, speed_mps, drag_n, share, power_w, inertia_kg, drag_n):
            work = _work_j(
                stock, segment, mass_kg, drag_n, 0.0, middle_m, speed_mps, span_s, power_w
            )
            return Move(end_m, speed_mps, index, span_s, False, UNLIMITED, *work)
    return Move(position_m, speed_mps, index, 0.0, False, UNLIMITED, 0.0, 0.0, 0.0, 0.0, 0.0)


@inner
def drive(
    stock: Record,
    leg: Record,
    segments: Table,
    index: int,
    position_m: float,
    speed_mps: float,
    orders: Orders,
    duration_s: float,
    steady_span_s: float,
) -> Move:
    """Drive from a point in segment `index` for a duration, or until the train stands.

    `steady_span_s` bounds the spans of cruising and braking. Their timing is exact at any length,
    so a caller that wants no energies may pass infinity.
    """
    mass_kg, inertia_kg = stock.mass_kg + orders.load_kg, stock.inertia_kg + orders.load_kg
    own_power_w, power_w, notch_share = _traction_allowed(stock, orders)
    upper_mps = orders.brake_above_mps
    target_mps = min(orders.target_mps, upper_mps)
    left_s, arrived, limited_by = duration_s, False, UNLIMITED
    wheel_j = electric_j = friction_j = resistance_j = gravity_j = 0.0

    while left_s > 1e-9 * duration_s:
        segment = segments[index]
        squared = speed_mps * speed_mps
        ceiling_gap = ceiling_m2ps2(segment, position_m) - squared
        signal_gap = 2.0 * leg.brake_mps2 * (orders.authority_m - position_m) - squared
        stop_gap = 2.0 * orders.stop_mps2 * (leg.length_m - position_m) - squared
        to_coasting_m = orders.coast_from_m - position_m
        if to_coasting_m < NEAR_M:
            target_mps, to_coasting_m = min(target_mps, orders.coast_to_mps), math.inf

        # The highest acceleration allowed here, and the speeds at which that will change.
        allowed_mps2, slower_mps, faster_mps = math.inf, 0.0, math.inf
        powering = speed_mps < target_mps + NEAR_MPS and target_mps > 0.0
        at_target = powering and speed_mps > target_mps - NEAR_MPS
        if speed_mps > upper_mps + NEAR_MPS:
            allowed_mps2, slower_mps = -leg.brake_mps2, upper_mps
        elif speed_mps > upper_mps - NEAR_MPS:
            allowed_mps2 = 0.0
        else:
            faster_mps = target_mps if powering and not at_target else upper_mps
        if not powering:
            slower_mps = max(slower_mps, target_mps)
        if ceiling_gap <= NEAR_M2PS2:
            allowed_mps2 = min(allowed_mps2, 0.5 * segment.ceiling_slope_mps2)
        if stop_gap <= NEAR_M2PS2:
            allowed_mps2 = min(allowed_mps2, -0.5 * squared / (leg.length_m - position_m))
        if signal_gap <= NEAR_M2PS2 and allowed_mps2 > -leg.brake_mps2:
            allowed_mps2, limited_by = -leg.brake_mps2, BY_SIGNAL

        span_s = min(left_s, SPAN_S)
        acceleration_mps2 = force_n = 0.0
        steady = stands = False
        # Forces are taken at the middle of the span, so a span cut short is worked out again.
        for attempt in range(2):
            middle_m = min(position_m + 0.5 * speed_mps * span_s, segment.end_m)
            line_n = line_resistance_n(segment, middle_m, mass_kg)
            drag_n = running_resistance_n(stock, speed_mps, segment.air_factor) + line_n
            share = notch_share if powering else 0.0
            if at_target and drag_n >= 0.0:
                allowed_mps2 = min(allowed_mps2, 0.0)
            elif at_target:
                share = 0.0
            needed_n = inertia_kg * allowed_mps2 + drag_n
            steady = _can_give(stock, speed_mps, needed_n, share, power_w, inertia_kg, drag_n)
            if steady:
                acceleration_mps2 = allowed_mps2
                longest_s = min(left_s, steady_span_s)
                if segment.gradient_per_m > 0.0:
                    longest_s = min(longest_s, 2.0 * SPAN_S)  # traction may run out on the way
            else:
                acceleration_mps2, force_n, power_binds = _free_motion(
                    stock, speed_mps, span_s, line_n, segment.air_factor, inertia_kg, share, power_w
                )
                steady = acceleration_mps2 > allowed_mps2
                acceleration_mps2 = min(acceleration_mps2, allowed_mps2)
                longest_s = span_s if attempt == 0 else min(left_s, 1.1 * span_s)
                if powering and (notch_share < 1.0 or (power_binds and power_w < own_power_w)):
                    limited_by = BY_CONTROLLER
            stands = speed_mps == 0.0 and acceleration_mps2 <= 0.0
            if stands:
                break
            room_m = min(
                segment.end_m - position_m,
                to_coasting_m,
                _room_m(ceiling_gap, segment.ceiling_slope_mps2, acceleration_mps2),
            )
            if orders.authority_m < math.inf:
                signal_m = _room_m(signal_gap, -2.0 * leg.brake_mps2, acceleration_mps2)
                room_m = min(room_m, signal_m)
            if orders.stop_mps2 < math.inf:
                room_m = min(room_m, _room_m(stop_gap, -2.0 * orders.stop_mps2, acceleration_mps2))
            tried_s = span_s
            span_s = _span_to_event_s(
                speed_mps, acceleration_mps2, longest_s, room_m, slower_mps, faster_mps
            )
            if steady or span_s >= tried_s or span_s < 1e-3:
                break
        if stands:
            if limited_by == UNLIMITED and (steady or at_target or not powering):
                limited_by = BY_CONTROLLER  # its orders, not its traction, keep it there
            break

        end_mps = speed_mps + acceleration_mps2 * span_s
        if end_mps < NEAR_MPS and acceleration_mps2 <= 0.0:
            end_mps = 0.0
        mean_mps = 0.5 * (speed_mps + end_mps)
        distance_m = mean_mps * span_s
        middle_m = position_m + 0.5 * distance_m
        if steady:
            force_n = (
                inertia_kg * acceleration_mps2
                + running_resistance_n(stock, mean_mps, segment.air_factor)
                + line_resistance_n(segment, middle_m, mass_kg)
            )
        accelerating_n = inertia_kg * acceleration_mps2
        work = _work_j(
            stock, segment, mass_kg, force_n, accelerating_n, middle_m, mean_mps, span_s, power_w
        )
        wheel_j, electric_j, friction_j = (
            wheel_j + work[0],
            electric_j + work[1],
            friction_j + work[2],
        )
        resistance_j, gravity_j = resistance_j + work[3], gravity_j + work[4]

        position_m = min(position_m + distance_m, max(orders.authority_m, position_m))
        speed_mps = end_mps
        left_s -= span_s
        to_go_m = leg.length_m - position_m
        if to_go_m < NEAR_M or (speed_mps == 0.0 and to_go_m < STOP_TOLERANCE_M):
            position_m, speed_mps, arrived = leg.length_m, 0.0, True
            break
        if position_m > segment.end_m - NEAR_M:
            position_m = segment.end_m
            index += 1

    return Move(
        position_m,
        speed_mps,
        index,
        duration_s - left_s,
        arrived,
        limited_by,
        wheel_j,
        electric_j,
        friction_j,
        resistance_j,
        gravity_j,
    )
