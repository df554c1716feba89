"""Means over rolling windows."""

import math

import numpy as np

from .arrays import Table

# Many tariffs charge for the highest mean over this long.
DEMAND_WINDOW_S = 1800.0
_BLOCK_STEPS = 2**15


def highest_mean(powers: Table, step_s: float, window_s: float) -> float:
    """The highest mean over any window. Before and after the run, power is zero.

    The best window starts or ends on a step's edge. So it is whole steps, and a part of one more.
    """
    whole, part = divmod(window_s / step_s, 1.0)
    whole, highest = int(whole), -math.inf if len(powers) else 0.0
    # A block at a time, so that a long run needs no more memory than a short one.
    for start in range(-whole - 1, len(powers), _BLOCK_STEPS):
        end = min(start + _BLOCK_STEPS, len(powers)) + whole + 1
        block = np.pad(powers[max(start, 0) : end], (max(-start, 0), max(end - len(powers), 0)))
        totals = np.cumsum(block)
        sums = totals[whole:-1] - totals[: -whole - 1]
        if part:
            sums += part * np.maximum(block[: -whole - 1], block[whole + 1 :])
        highest = max(highest, sums.max())
    return float(highest * step_s / window_s)
