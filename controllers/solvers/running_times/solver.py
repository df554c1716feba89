"""The running times that use the least energy."""

import math
from collections.abc import Sequence

import numpy as np

from ....sim import InfeasibleError
from ....sim.arrays import Array
from ..checks import require
from .clashes import explain_clash
from .curves import SampledCurve, TableCurve
from .problem import Allocation, Section, Total
from .programme import Programme

MOST_CHOICES = 200_000

# A smooth curve is drawn as a table, then redrawn more finely round each answer.
_FIRST_PIECES = 64
_FINER_SPACINGS = 1 / (_FIRST_PIECES * 6.0 ** np.arange(1, 5))
_FINER_POINTS = np.arange(-24, 25)


def allocate(
    sections: Sequence[Section], totals: Sequence[Total] = (), multiple_of_s: float | None = None
) -> Allocation:
    """The times with the least weighted energy, within each section's bounds and every total's.

    With `multiple_of_s` it is the best of all whole multiples. Curves need not be convex. If there
    are no such times, `InfeasibleError` names the limits that clash.
    """
    _check(sections, totals, multiple_of_s)
    grids_s = [_grid_s(section, multiple_of_s) for section in sections]
    times_s = _solve(sections, totals, grids_s, multiple_of_s)
    smooth = [i for i, section in enumerate(sections) if not isinstance(section.curve, TableCurve)]
    for spacing in _FINER_SPACINGS if smooth and not multiple_of_s else ():
        for index in smooth:
            grids_s[index] = _finer_s(grids_s[index], times_s[index], spacing)
        times_s = _solve(sections, totals, grids_s, None)
    return Allocation.at([section.curve for section in sections], times_s)


def share_time(curves: Sequence[SampledCurve], total_s: float) -> Array:
    """Times with one slope and a given sum: `allocate` for a single total, in microseconds.

    A total beyond the curves' reach gives their shortest or their longest times.
    """
    slopes = np.unique(np.concatenate([curve.slopes_kwh_per_s for curve in curves]))
    times_s = np.array(
        [
            [c.range_s[0], *np.interp(slopes, c.slopes_kwh_per_s, c.slope_times_s), c.range_s[1]]
            for c in curves
        ]
    )
    sums_s = times_s.sum(axis=0)
    return np.array([np.interp(total_s, sums_s, row) for row in times_s])


def _check(
    sections: Sequence[Section], totals: Sequence[Total], multiple_of_s: float | None
) -> None:
    require(sections, "there must be at least one section")
    for index, section in enumerate(sections):
        require(0 <= section.weight < math.inf, f"sections[{index}]: weight must be 0 or more")
        require(section.min_s <= section.max_s, f"sections[{index}]: min_s is above max_s")
    for index, total in enumerate(totals):
        require(total.min_s <= total.max_s, f"totals[{index}]: min_s is above max_s")
        require(len(total.sections), f"totals[{index}]: it needs at least one section")
        for number in total.sections:
            require(
                0 <= number < len(sections),
                f"totals[{index}].sections: no section {number}; "
                f"they count from 0 to {len(sections) - 1}",
            )
    if multiple_of_s is not None:
        require(0 < multiple_of_s < math.inf, "multiple_of_s must be above 0")
        choices = sum(max(s.bounds_s[1] - s.bounds_s[0], 0) for s in sections) / multiple_of_s
        require(
            choices <= MOST_CHOICES,
            f"multiple_of_s = {multiple_of_s:g} gives {choices:,.0f} times to choose from, and "
            f"the most is {MOST_CHOICES:,}; use a longer step or none",
        )


def _grid_s(section: Section, multiple_of_s: float | None) -> Array:
    """The times at which a section's energy is worked out. Empty if it has no allowed time."""
    low_s, high_s = section.bounds_s
    if multiple_of_s:
        first, last = (
            math.ceil(low_s / multiple_of_s - 1e-9),
            math.floor(high_s / multiple_of_s + 1e-9),
        )
        return np.arange(first, last + 1) * multiple_of_s
    if low_s > high_s:
        return np.empty(0)
    if isinstance(section.curve, TableCurve):
        return np.unique(section.curve.times_s.clip(low_s, high_s))
    return np.unique(np.linspace(low_s, high_s, _FIRST_PIECES + 1))


def _finer_s(grid_s: Array, time_s: float, spacing: float) -> Array:
    step_s = spacing * (grid_s[-1] - grid_s[0])
    near_s = time_s + step_s * _FINER_POINTS
    apart = abs(near_s[:, None] - grid_s).min(axis=1) > 0.3 * step_s
    return np.union1d(grid_s, near_s[apart & (near_s > grid_s[0]) & (near_s < grid_s[-1])])


def _solve(
    sections: Sequence[Section],
    totals: Sequence[Total],
    grids_s: Sequence[Array],
    multiple_of_s: float | None,
) -> Array:
    found, unit_s = None, multiple_of_s or 1.0
    if all(map(len, grids_s)):
        programme = Programme()
        programme.add(np.zeros(len(sections)), math.inf, whole=bool(multiple_of_s))
        heaviest = max(section.weight for section in sections) or 1.0
        for index, (section, grid_s) in enumerate(zip(sections, grids_s, strict=True)):
            costs = section.weight / heaviest * section.curve.energy_kwh(grid_s)
            programme.add_curve([index], [unit_s], grid_s, costs)
        for total in totals:
            programme.limit(total.sections, unit_s, total.min_s, total.max_s)
        found = programme.solve()
    if found is None:
        raise InfeasibleError(explain_clash(sections, totals, multiple_of_s))
    found = found[: len(sections)]
    return ((found.round() if multiple_of_s else found) * unit_s).round(9)
