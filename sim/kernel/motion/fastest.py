"""The flat-out run over a leg, by the world's own motion."""

import math

from ...arrays import Table, signed
from ..compiler.jit import kernel
from .integration import drive
from .orders import cruising

SAMPLE_S = 0.25
POSITION, SPEED, TIME, WHEEL_WORK, ELECTRIC_BRAKE_WORK = range(5)


@kernel
def run_flat_out(stocks: Table, legs: Table, segments: Table, samples: Table) -> tuple[int, bool]:
    """Fill rows of `samples` from rest to rest. Return their number, and whether it arrived.

    Time and work are cumulative. It ends early if the train stalls or the rows run out.
    """
    index, orders = signed(0), cruising(math.inf, 0.0)
    for row in range(1, len(samples)):
        last, now = samples[row - 1], samples[row]
        move = drive(
            stocks[0], legs[0], segments, index, last[POSITION], last[SPEED], orders, SAMPLE_S, 1.0
        )
        index = move.segment
        now[POSITION], now[SPEED] = move.position_m, move.speed_mps
        now[TIME] = last[TIME] + move.elapsed_s
        now[WHEEL_WORK] = last[WHEEL_WORK] + move.wheel_j
        now[ELECTRIC_BRAKE_WORK] = last[ELECTRIC_BRAKE_WORK] + move.electric_brake_j
        if move.speed_mps == 0.0:
            return row + 1, move.arrived
    return len(samples), False
