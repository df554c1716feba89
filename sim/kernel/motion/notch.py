"""The notch that a trace shows for a move."""

import math

from ...arrays import Record
from ..compiler.jit import inlined
from .formulas import full_traction_n, service_deceleration_mps2
from .orders import Move

# Forces are means over the step, so one may lie a little above the notch that gave it.
_NOTCH_SLACK = 0.05


@inlined
def notch_of(stock: Record, train: Record, move: Move) -> int:
    """The lowest notch that gives the move's mean force: negative for braking, 0 for coasting."""
    net_j = move.wheel_j - move.electric_brake_j - move.friction_j
    distance_m = move.position_m - train.position_m
    if net_j == 0.0 or distance_m <= 0.0:
        return 0
    speed_mps = distance_m / move.elapsed_s
    drag_n = (move.resistance_j + move.gravity_j) / distance_m
    inertia_kg = stock.inertia_kg + train.load_kg
    if net_j > 0.0:
        full_n, top = full_traction_n(stock, speed_mps, inertia_kg, drag_n), train.notch_limit
    else:
        full_n = inertia_kg * service_deceleration_mps2(stock, speed_mps, drag_n) - drag_n
        top = stock.notches
    share = min(abs(net_j) / (distance_m * max(full_n, 1.0)), 1.0)
    notch = min(max(math.ceil(share * stock.notches - _NOTCH_SLACK), 1), top)
    return notch if net_j > 0.0 else -notch
