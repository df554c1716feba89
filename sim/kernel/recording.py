"""A trace row for each train, into a buffer that the recorder empties."""

import math

from ..arrays import INDEX, Record
from ..units import KILO, KMH
from .compiler.jit import inlined
from .layout import World
from .motion.formulas import full_traction_n, service_deceleration_mps2
from .motion.proposal import net_power_w

# Forces are means over the step, so one may lie a little above the notch that gave it.
_NOTCH_SLACK = 0.05


@inlined
def _notch(stock: Record, train: Record) -> int:
    """The lowest notch that gives the step's mean force: negative for braking, 0 for coasting."""
    net_j = train.wheel_j - train.electric_brake_j - train.friction_j
    distance_m = train.next_position_m - train.position_m
    if net_j == 0.0 or distance_m <= 0.0:
        return 0
    speed_mps = distance_m / (train.end_s - train.start_s)
    drag_n = (train.resistance_j + train.gravity_j) / distance_m
    inertia_kg = stock.inertia_kg + train.load_kg
    if net_j > 0.0:
        full_n, top = full_traction_n(stock, speed_mps, inertia_kg, drag_n), train.notch_limit
    else:
        full_n = inertia_kg * service_deceleration_mps2(stock, speed_mps, drag_n) - drag_n
        top = stock.notches
    share = min(abs(net_j) / (distance_m * max(full_n, 1.0)), 1.0)
    notch = min(max(math.ceil(share * stock.notches - _NOTCH_SLACK), 1), top)
    return notch if net_j > 0.0 else -notch


@inlined
def record_trains(world: World) -> None:
    """Store the state at the start of the step with the settled move's means."""
    status, rows = world.status[0], world.trace_rows
    for slot in range(status.trains):
        train, row = world.trains[slot], INDEX(status.rows + slot)
        rows.time_s[row], rows.trip[row] = status.time_s, train.trip
        rows.position_m[row] = train.leg_start_m + train.position_m
        rows.speed_kmh[row] = train.speed_mps * (1.0 / KMH)
        rows.power_kw[row] = (net_power_w(train) + train.wasted_w) * (1.0 / KILO)
        rows.wasted_kw[row] = train.wasted_w * (1.0 / KILO)
        rows.voltage_v[row], rows.rail_v[row] = train.voltage_v, train.rail_v
        rows.notch[row] = _notch(world.stocks[train.stock], train)
        rows.notch_limit[row], rows.limited_by[row] = train.notch_limit, train.limited_by
    status.rows += status.trains
