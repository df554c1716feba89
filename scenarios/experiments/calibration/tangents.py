"""The slopes of the observations against the figures, with what is mere chance taken out.

A simulated day has its own luck: which drivers are brisk, and which trains brake as others start.
Left in the slopes, that pattern would seem to tell the figures apart, and the fit would favour
figures that make the day calmer, since the real day's luck is different.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....sim.arrays import Table

# A slope counts only as far as it exceeds this many standard errors.
_STANDARD_ERRORS = 2.0


class Tangent(NamedTuple):
    point: Table
    values: Table
    slopes: Table
    """A row to an observation, and a column to a figure."""


def filtered(tangents: Sequence[Tangent], series: Table, least_sizes: Table) -> Table:
    """The slopes of one or two tangents: their trend, and as much of the rest as both share.

    The trend is a parabola in each meter's power. The rest passes a Wiener filter.
    """
    values = tangents[-1].values
    sizes = np.maximum(np.abs(values), least_sizes)[:, None]
    slopes = np.array([tangent.slopes / sizes for tangent in tangents])
    trends = np.empty_like(slopes)
    for own in (series == number for number in np.unique(series)):
        basis = np.vander(values[own] / sizes[own].max(), 3) / sizes[own]
        trends[:, own] = basis @ (np.linalg.pinv(basis) @ slopes[:, own])
    rests = slopes - trends
    shared, whole = (rests[0] * rests[-1]).sum(axis=0), (rests.mean(axis=0) ** 2).sum(axis=0)
    shares = np.maximum(shared, 0.0) / np.maximum(whole, 1e-30) * (len(tangents) > 1)
    return (trends + shares * rests) * sizes


def trusted_patterns(slopes: Table, weights: Table) -> Table:
    """A row for each pattern that the figures can make in the observations, to weigh residuals by.

    `slopes` is what `filtered` gives. A pattern counts less as the tangents disagree about it.
    """
    from scipy.linalg import eigh

    mean, doubt = (weights[:, None] * (slopes[0] + sign * slopes[-1]) / 2 for sign in (1, -1))
    apparent = mean.T @ mean + 1e-12 * (1 + np.sum(mean**2)) * np.eye(mean.shape[1])
    doubted_shares, directions = eigh(_STANDARD_ERRORS**2 * doubt.T @ doubt, apparent)
    trust = np.sqrt(np.maximum(1 - doubted_shares, 0.0))
    return (trust * (mean @ directions)).T * weights
