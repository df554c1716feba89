"""Least squares with priors, for a model that is slow, nearly linear and a little rough.

Here each figure is measured from its prior's mean, in its prior's standard deviations. The model
is replaced by its tangent, that is solved, and the answer is simulated; then the same again.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....sim import InfeasibleError
from ....sim.arrays import Table
from .tangents import Tangent, filtered, trusted_patterns

Model = Callable[[Sequence[Table], int], list[Table | None]]
"""The observations that each point would give on a day; None where the railway cannot run.

Days differ by chance alone. Day 0 is the one that is fitted.
"""

_MOST_TANGENTS = 4
_MOST_ROUNDS = 5
# A smaller step would measure the chance meetings of braking and starting trains, not the slope.
_STEP = 1.0
# A tangent is taken again once a figure has moved this far from it.
_STALE_AFTER = 1.0
# The fit ends when its next step is smaller than this, in standard deviations of the answer.
_SETTLED = 0.2
# A move is rejected if it multiplies the misfit by this.
_MOST_MISFIT_RATIO = 1.5
_REWEIGHINGS = 12
# Before the residuals say otherwise, an observation is good to 2%. That weighs as two residuals.
_USUAL_NOISE, _USUAL_NOISE_WEIGHT = 0.02, 2
_FEWEST_TO_JUDGE = 12
_OUTLIER_DEVIATIONS = 3.5
_DEVIATIONS_PER_MEDIAN = 1.4826
_MOST_CORRELATION = 0.9
# Readings tell two settings apart if chi-squared differs by this much: two standard deviations.
_DISTINCT_CHI_SQUARED = 4.0
# A figure is unseen if its standard deviation stays above this share of its prior's.
_UNSEEN_SHARE = 0.7


class Errors(NamedTuple):
    """What the residuals say about the observations."""

    weights: Table
    """One over each standard deviation."""
    noise: float
    """The scatter, as a share of an observation."""
    outliers: Table


@dataclass(frozen=True)
class Fit:
    point: Table
    before: Table
    after: Table
    errors: Errors
    information: Table
    """The curvature of half of chi-squared, from the observations alone."""

    @property
    def deviations(self) -> Table:
        return np.sqrt(np.diag(np.linalg.inv(self.information + np.eye(len(self.point)))))

    def unseen(self) -> list[int]:
        """The figures that the observations say little about, apart from those in a group."""
        grouped = {index for group in self.confounded() for index in group}
        return [
            i for i in np.flatnonzero(self.deviations > _UNSEEN_SHARE).tolist() if i not in grouped
        ]

    def confounded(self) -> list[list[int]]:
        """Groups in which one figure can make up for a standard deviation of another, unnoticed."""
        from scipy.sparse.csgraph import connected_components

        own = np.maximum(np.diag(self.information), 1e-12)
        left_over = 1 - self.information**2 / np.outer(own, own)
        weaker = np.minimum.outer(own, own)
        count, labels = connected_components(
            (weaker >= 1.0) & (weaker * left_over < _DISTINCT_CHI_SQUARED)
        )
        groups = (np.flatnonzero(labels == label).tolist() for label in range(count))
        return [group for group in groups if len(group) > 1]


@dataclass(frozen=True)
class Problem:
    model: Model
    observed: Table
    series: Table
    """The meter of each observation."""
    least_sizes: Table
    """An observation's error is in proportion to its size, or to this if it is smaller."""
    bounds: tuple[Table, Table]

    def fit(self, before: Table) -> Fit:
        """`before` is the model's value at the priors' means."""
        point, values = np.zeros(len(self.bounds[0])), before
        tangents = [self._tangent(point, 1)]
        for _ in range(_MOST_ROUNDS):
            slopes = filtered(tangents[-2:], self.series, self.least_sizes)
            aim, errors = self._solve(point, values, slopes)
            step = np.append(errors.weights * (slopes.mean(axis=0) @ (aim - point)), aim - point)
            is_near = np.linalg.norm(step) < _SETTLED and len(tangents) > 1
            moved = None if is_near else self._move(point, values, aim, errors.weights)
            point, values = moved or (point, values)
            is_stale = np.abs(point - tangents[-1].point).max() > _STALE_AFTER
            if len(tangents) < 2 or (is_stale and len(tangents) < _MOST_TANGENTS):
                tangents.append(self._tangent(point, len(tangents) + 1))
            elif moved is None:
                break
        slopes = filtered(tangents[-2:], self.series, self.least_sizes)
        tangent = slopes.mean(axis=0)
        errors = self._errors(values, self._solve(point, values, slopes)[1], tangent)
        effects = trusted_patterns(slopes, errors.weights) @ tangent
        return Fit(point, before, values, errors, effects.T @ effects)

    def _tangent(self, point: Table, day: int) -> Tangent:
        """Each is taken on a day of its own, and to the other side from the last."""
        (lowest, highest), stride = self.bounds, _STEP if day % 2 else -_STEP
        fits = (lowest <= point + stride) & (point + stride <= highest)
        steps = np.diag(np.where(fits, stride, -stride))
        values, *found = self.model([point, *(point + steps)], day)
        columns = []
        for step, shifted in zip(steps, found, strict=True):
            if shifted is None:
                step = np.clip(point - step / 2, lowest, highest) - point
                shifted = self.model([point + step], day)[0] if step.any() else None
            if shifted is None or values is None:
                raise InfeasibleError("the railway fails to run when its figures change a little")
            columns.append((shifted - values) / step.sum())
        assert values is not None
        return Tangent(point, values, np.column_stack(columns))

    def _move(
        self, point: Table, values: Table, aim: Table, weights: Table
    ) -> tuple[Table, Table] | None:
        """The aim, or else half way to it, unless the simulation there fits clearly worse."""

        def misfit(point: Table, values: Table) -> float:
            return float(np.sum((weights * (values - self.observed)) ** 2) + point @ point)

        for trial in (aim, (point + aim) / 2):
            [found] = self.model([trial], 0)
            if found is not None and misfit(trial, found) < _MOST_MISFIT_RATIO * misfit(
                point, values
            ):
                return trial, found
        return None

    def _solve(self, point: Table, values: Table, slopes: Table) -> tuple[Table, Errors]:
        """The best point on a tangent. The weights and the answer depend on each other."""
        from scipy.optimize import least_squares

        sizes = np.maximum(np.abs(self.observed + values) / 2, self.least_sizes)
        errors = Errors(1 / (_USUAL_NOISE * sizes), _USUAL_NOISE, np.zeros(len(sizes), bool))
        tangent = slopes.mean(axis=0)
        aim, wanted = point, self.observed - values + tangent @ point
        for _ in range(_REWEIGHINGS):
            patterns = trusted_patterns(slopes, errors.weights)
            matrix = np.vstack([patterns @ tangent, np.eye(len(point))])
            target = np.append(patterns @ wanted, np.zeros(len(point)))
            aim = least_squares(
                lambda x, matrix=matrix, target=target: matrix @ x - target,
                aim,
                lambda _, matrix=matrix: matrix,  # type: ignore[arg-type]
                bounds=self.bounds,
                method="dogbox",
            ).x
            errors = self._errors(values + tangent @ (aim - point), errors, tangent)
        return aim, errors

    def _errors(self, values: Table, last: Errors, tangent: Table) -> Errors:
        sizes = np.maximum(np.abs(values), self.least_sizes)
        shares = (self.observed - values) / sizes
        trust, correlation = np.ones(len(shares)), 0.0
        if len(shares) >= _FEWEST_TO_JUDGE:
            usual = max(_DEVIATIONS_PER_MEDIAN * float(np.median(np.abs(shares))), _USUAL_NOISE)
            trust = 1 / np.maximum(np.abs(shares) / (_OUTLIER_DEVIATIONS * usual), 1.0) ** 2
            shares = trust * shares
            correlation = shares[1:] @ shares[:-1] / max(shares @ shares, 1e-30)
            correlation = float(np.clip(correlation, 0.0, _MOST_CORRELATION))
        strengths = np.linalg.svd(last.weights[:, None] * tangent, compute_uv=False) ** 2
        freedom = len(shares) - np.sum(strengths / (1 + strengths)) + _USUAL_NOISE_WEIGHT
        noise = float(np.sqrt((shares @ shares + _USUAL_NOISE_WEIGHT * _USUAL_NOISE**2) / freedom))
        # Neighbours that err alike are worth fewer independent observations.
        inflation = np.sqrt((1 + correlation) / (1 - correlation))
        return Errors(trust / (noise * inflation * sizes), noise, trust < 1)
