"""The prices of lateness that a plan may give to the `cooperative` controller."""

import math
from typing import NamedTuple

# Each is a multiple of what a further second of running saves today.
LOWEST, FIRST, HIGHEST = 0.15, 0.6, 5.0
_MOST_LOG_STEP = 9.0


class LatenessPrices(NamedTuple):
    """Prices in kWh for each second late, within their bounds and to two figures."""

    usual_kwh_per_s: float

    def at(self, multiple: float) -> float:
        return float(f"{min(max(multiple, LOWEST), HIGHEST) * self.usual_kwh_per_s:.2g}")

    def moved(self, late_kwh_per_s: float, log_step: float) -> float:
        """A price times exp(`log_step`)."""
        factor = math.exp(min(log_step, _MOST_LOG_STEP))
        return self.at(late_kwh_per_s / self.usual_kwh_per_s * factor)
