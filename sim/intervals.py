"""How sure a mean over several days is."""

import math
from collections.abc import Sequence

import numpy as np

CONFIDENCE = 0.95


def half_interval(values: Sequence[float]) -> float:
    """Half the width of Student's interval round the mean. One value has none, and gives NaN."""
    if len(values) < 2:
        return math.nan
    from scipy.special import stdtrit

    error = np.std(values, ddof=1) / math.sqrt(len(values))
    return float(stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2) * error)
