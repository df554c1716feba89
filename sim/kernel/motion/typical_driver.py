"""The typical driver: full power, a coast, a service brake, and any spare time at the platform."""

import math

from ...arrays import Record, Table, signed
from ..compiler.jit import inlined, inner
from .driver import AIM_EARLY_S, LONGEST_RUN_S
from .integration import NEAR_M, drive
from .orders import Orders

# A coasting train takes power again at this share of the leg's peak speed.
_COAST_TO_SHARE = 0.6
# No more than this share of the margin goes on gentler braking.
_BRAKING_PART = 0.5
_TOLERANCE_S = 0.1
_MOST_TRIALS = 24


@inlined
def own_orders(train: Record, target_mps: float, authority_m: float) -> Orders:
    """How the train's own driver runs, with all its traction."""
    return Orders(
        target_mps,
        target_mps,
        1.0,
        math.inf,
        authority_m,
        train.load_kg,
        train.coast_from_m,
        train.coast_to_mps,
        train.stop_mps2,
    )


@inlined
def _run_s(stock: Record, leg: Record, segments: Table, train: Record) -> float:
    start = signed(train.segment), train.position_m, train.speed_mps
    orders = own_orders(train, math.inf, math.inf)
    move = drive(stock, leg, segments, *start, orders, LONGEST_RUN_S, math.inf)
    return move.elapsed_s if move.arrived else math.inf


@inlined
def _gentler_mps2(leg: Record, trip: Record, spare_s: float) -> float:
    """Braking from v at a rate b takes v / 2b longer than running on at v."""
    full_s = 0.5 * leg.peak_mps / leg.brake_mps2
    longer = min(1.0 / trip.brake_share - 1.0, _BRAKING_PART * spare_s / full_s)
    return leg.brake_mps2 / (1.0 + longer)


@inner
def plan_coasting(
    stock: Record, leg: Record, segments: Table, trip: Record, train: Record, time_s: float
) -> None:
    """Choose the braking rate and where to cut the power, to take the margin or at most `time_s`.

    The time that coasting adds grows about as the square of its length. So the search for that
    length is a bracketed secant on the time's square root.
    """
    train.coast_from_m = train.stop_mps2 = math.inf
    train.coast_to_mps = _COAST_TO_SHARE * leg.peak_mps
    is_known = train.position_m == 0.0 and train.load_kg == 0.0
    least_s = leg.min_time_s if is_known else _run_s(stock, leg, segments, train)
    aim_s = min(time_s - AIM_EARLY_S, least_s * (1.0 + trip.margin))
    if not aim_s > least_s + _TOLERANCE_S:
        return
    train.stop_mps2 = _gentler_mps2(leg, trip, aim_s - least_s)
    braked_s = _run_s(stock, leg, segments, train)
    if braked_s > aim_s:
        train.stop_mps2, braked_s = math.inf, least_s
    wanted = math.sqrt(max(aim_s - 0.5 * _TOLERANCE_S - braked_s, 0.0))
    quick_m, slow_m = 0.0, leg.length_m - train.position_m + NEAR_M  # lengths of coasting
    coast_m, root_s, slope = leg.coasted_m, leg.coasted_root_s, leg.coasted_m_per_root_s
    for trial in range(_MOST_TRIALS):
        last_m, last_root_s = coast_m, root_s
        coast_m = min(coast_m + (wanted - root_s) * slope, leg.length_m - train.position_m)
        if not quick_m < coast_m < slow_m or trial % 4 == 3:
            coast_m = 0.5 * (quick_m + slow_m)
        train.coast_from_m = leg.length_m - coast_m
        run_s = _run_s(stock, leg, segments, train)
        root_s = math.sqrt(max(run_s - braked_s, 0.0))
        if 0.0 < (coast_m - last_m) * (root_s - last_root_s) < math.inf:
            slope = (coast_m - last_m) / (root_s - last_root_s)
        if run_s > aim_s:
            slow_m = coast_m
        elif run_s > aim_s - _TOLERANCE_S or train.coast_from_m < train.position_m + NEAR_M:
            leg.coasted_m, leg.coasted_root_s, leg.coasted_m_per_root_s = coast_m, root_s, slope
            return
        else:
            quick_m = coast_m
    train.coast_from_m = leg.length_m - quick_m
