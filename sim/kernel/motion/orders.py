"""What a train is told to do, and what comes of it."""

import math
from typing import NamedTuple

from ..compiler.jit import inlined


class Orders(NamedTuple):
    """How to drive. Limits and the stop at the end of the leg are always obeyed."""

    target_mps: float  # power up to this speed and hold it
    brake_above_mps: float  # coast between the two speeds; brake above this one
    notch_share: float
    power_w: float  # a limit at the wheel
    authority_m: float  # a stop short of the end of the leg, or infinity
    load_kg: float
    coast_from_m: float  # from here on, the target is no more than `coast_to_mps`
    coast_to_mps: float
    stop_mps2: float  # a gentler rate of braking for the platform, or infinity


class Move(NamedTuple):
    """Where a drive ended, and the work done at the wheel on the way."""

    position_m: float
    speed_mps: float
    segment: int
    elapsed_s: float  # less than asked if the train arrived or is at a stand
    arrived: bool
    limited_by: int  # BY_CONTROLLER stands for any cut in traction, or an order to stand
    wheel_j: float
    electric_brake_j: float
    friction_j: float
    resistance_j: float
    gravity_j: float


@inlined
def clear_line_orders(
    target_mps: float, brake_above_mps: float, notch_share: float, power_w: float, load_kg: float
) -> Orders:
    """Orders with no signal, no point to coast from, and full braking."""
    never = math.inf
    return Orders(
        target_mps, brake_above_mps, notch_share, power_w, never, load_kg, never, 0.0, never
    )


@inlined
def cruising(target_mps: float, load_kg: float) -> Orders:
    """Orders to hold a speed on a clear line with full traction. Infinity is flat out."""
    return clear_line_orders(target_mps, target_mps, 1.0, math.inf, load_kg)
