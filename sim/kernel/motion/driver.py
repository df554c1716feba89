"""The on-time driver: the lowest steady speed that arrives on time, or flat out when late."""

import math

from ...arrays import Record, Table, signed
from ..compiler.jit import inlined, inner
from .integration import drive
from .orders import cruising

# The driver aims this much early and accepts this much error, and so is never late.
AIM_EARLY_S = 0.02
# However padded a run is, it takes no more than this many times the flat-out run.
SLOWEST_SHARE = 2.0
_SLOWEST_MPS = 0.05
LONGEST_RUN_S = 1e6


@inlined
def forget_leg(train: Record) -> None:
    """At a platform, a driver has no plan yet, and has not looked ahead."""
    train.cruise_mps = train.coast_from_m = train.stop_mps2 = train.pace_mps = math.inf
    train.seen_target_mps = train.seen_power_w = math.inf
    train.look_s = train.cut_for_s = train.last_speed_mps = 0.0
    train.off_plan = False


@inner
def time_to_stop_s(
    stock: Record, leg: Record, segments: Table, train: Record, speed_mps: float, cruise_mps: float
) -> float:
    """From where the train is, at `speed_mps`, on a clear line. Infinity if it would stall."""
    orders = cruising(cruise_mps, train.load_kg)
    start = signed(train.segment), train.position_m, speed_mps
    move = drive(stock, leg, segments, *start, orders, LONGEST_RUN_S, math.inf)
    return move.elapsed_s if move.arrived else math.inf


@inner
def cruise_speed_mps(
    stock: Record, leg: Record, segments: Table, train: Record, time_s: float, guess_mps: float
) -> float:
    """The speed at which the train reaches its stop in `time_s`; infinity if none is enough.

    Running time is nearly linear in pace (1 / speed), so this is a bracketed secant search on pace.
    """
    to_go_m = leg.length_m - train.position_m
    quick_pace, slow_pace = 1.0 / leg.top_speed_mps, 1.0 / _SLOWEST_MPS
    if time_s > SLOWEST_SHARE * to_go_m * quick_pace:
        least_s = time_to_stop_s(stock, leg, segments, train, train.speed_mps, math.inf)
        time_s = min(time_s, SLOWEST_SHARE * least_s)
    aim_s = time_s - AIM_EARLY_S
    if aim_s <= to_go_m * quick_pace:
        return math.inf
    pace = min(max(1.0 / guess_mps, quick_pace), slow_pace)
    last_pace, last_late_s, can_be_on_time = 0.0, math.inf, False
    for _ in range(40):
        late_s = time_to_stop_s(stock, leg, segments, train, train.speed_mps, 1.0 / pace) - aim_s
        if abs(late_s) <= AIM_EARLY_S:
            return 1.0 / pace
        if late_s < 0.0:
            quick_pace, can_be_on_time = pace, True
        else:
            slow_pace = pace
        if slow_pace - quick_pace < 1e-7:
            break
        slope_m = 0.5 * to_go_m
        if last_late_s < math.inf and late_s < math.inf:
            slope_m = (late_s - last_late_s) / (pace - last_pace)
        last_pace, last_late_s = pace, late_s
        pace = pace - late_s / slope_m if slope_m > 0.0 else math.inf
        if not quick_pace < pace < slow_pace:
            pace = math.sqrt(quick_pace * slow_pace) if can_be_on_time else quick_pace
            pace = min(pace, 1.5 * quick_pace)
    return 1.0 / quick_pace if can_be_on_time else math.inf


@inner
def departure_cruise_mps(
    stock: Record, leg: Record, segments: Table, train: Record, time_s: float
) -> float:
    """As `cruise_speed_mps`, from rest at the start of the leg."""
    if time_s <= leg.min_time_s + AIM_EARLY_S:
        return math.inf
    if abs(time_s - leg.solved_time_s) > 1e-6 or train.load_kg != leg.solved_load_kg:
        guess_mps = min(leg.solved_cruise_mps, leg.top_speed_mps)
        leg.solved_cruise_mps = cruise_speed_mps(stock, leg, segments, train, time_s, guess_mps)
        leg.solved_time_s, leg.solved_load_kg = time_s, train.load_kg
    return leg.solved_cruise_mps
