"""Savings and shares, as every solver and study states them."""

import math
from collections.abc import Mapping

from ...sim.units import PERCENT

_ROUNDING = 1e-9


def reduction_pct(before: float, after: float) -> float:
    """By how much a figure has fallen. It is 0 if there was nothing to cut."""
    return (1 - after / before) / PERCENT if before else 0.0


def rounded_down_pct(saving_pct: float) -> float:
    """To one decimal place, so that a saving which is quoted as possible can be asked for."""
    return math.floor(10 * saving_pct + _ROUNDING) / 10


def regen_used_share(summary: Mapping[str, float]) -> float:
    """How much of the energy that braking trains offered was used, from 0 to 1."""
    return summary["regen_used_kwh"] / (summary["regen_offered_kwh"] or 1.0)
