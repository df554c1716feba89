"""The curves of a line, from the shapes of the trips that run over it."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...sim.arrays import Table
from .chains import Chain
from .places import Place
from .shapes import step_lengths_m, turn_rad, turns_rad
from .topology import Topology

WIDEST_RADIUS_M = 3000.0
_TIGHTEST_RADIUS_M = 20.0
_LEAST_TURN_RAD = np.radians(8)
_SHARPEST_CORNER_RAD = np.radians(100)  # beyond which the train reverses, or the shape is wrong
_STRAIGHT_RATIO = 2.5
_LEAST_REACH_M = 50.0
_SHORTEST_M = 5.0


class Arc(NamedTuple):
    from_m: float
    to_m: float
    radius_m: float


def arcs_of(shape_m: Table) -> list[Arc]:
    """The steps of a shape that are chords of a curve.

    Both ends of such a step turn the same way, and the track beyond them keeps the new heading.
    So a lone corner, a sidestep and a spike are no curves. On a circle, a corner turns by the mean
    of its two chords over the radius.
    """
    if len(shape_m) < 4:
        return []
    lengths_m, turns = np.maximum(step_lengths_m(shape_m), 1e-3), turns_rad(shape_m)
    marks_m = np.append(0.0, np.cumsum(lengths_m))
    own_m, starts_m, ends_m = lengths_m[1:-1], marks_m[1:-2], marks_m[2:-1]

    def curvature(turn: Table, beyond_m: Table) -> Table:
        # Of two steps of very different lengths, the longer is a straight and not a chord.
        chord_m = np.where(beyond_m > _STRAIGHT_RATIO * own_m, own_m, beyond_m)
        return np.where(own_m > _STRAIGHT_RATIO * beyond_m, 0, 2 * np.abs(turn) / (own_m + chord_m))

    def heading_m(from_m: Table, to_m: Table) -> Table:
        axes = [np.interp(to_m, marks_m, x) - np.interp(from_m, marks_m, x) for x in shape_m.T]
        return np.column_stack(axes)

    curvatures = np.maximum(
        curvature(turns[:-1], lengths_m[:-2]), curvature(turns[1:], lengths_m[2:])
    )
    reach_m = np.maximum(2 * own_m, _LEAST_REACH_M)
    before_m, after_m = heading_m(starts_m - reach_m, starts_m), heading_m(ends_m, ends_m + reach_m)
    kept_rad = turn_rad(before_m, after_m, shape_m[1:-2]) * np.sign(turns[:-1])
    sizes_rad = np.abs([turns[:-1], turns[1:]])
    is_arc = (turns[:-1] * turns[1:] > 0) & (sizes_rad.max(axis=0) < _SHARPEST_CORNER_RAD)
    is_arc &= kept_rad > np.maximum(_LEAST_TURN_RAD, 0.75 * sizes_rad.sum(axis=0))
    is_arc &= curvatures > 1 / WIDEST_RADIUS_M
    radii_m = np.maximum(1 / curvatures[is_arc], _TIGHTEST_RADIUS_M)
    return list(map(Arc, starts_m[is_arc].tolist(), ends_m[is_arc].tolist(), radii_m.tolist()))


class Curves:
    """Each section takes its curves from the trip that calls nearest to its ends."""

    def __init__(self, topology: Topology) -> None:
        self._shares: dict[tuple[Place, Place], list[Arc]] = {}
        hops = []
        for pattern in topology.patterns:
            if pattern.fit is not None:
                arcs = arcs_of(pattern.fit.shape_m)
                for hop, ends_m in zip(
                    pairwise(pattern.places), pairwise(pattern.fit.marks_m), strict=True
                ):
                    hops.append((topology.path(hop), -pattern.count, ends_m, arcs))
        for way, _, (start_m, end_m), arcs in sorted(hops, key=lambda h: (len(h[0]), h[1])):
            marks_m = np.cumsum([0.0, *topology.lengths_m(way)])
            if not 0.8 < (end_m - start_m) / marks_m[-1] < 1.25:  # the shape is of other track
                continue
            marks_m = start_m + marks_m * (end_m - start_m) / marks_m[-1]
            for (one, other), ends_m in zip(pairwise(way), pairwise(marks_m.tolist()), strict=True):
                if (one, other) not in self._shares:
                    self._shares[one, other] = own = list(_within(arcs, *ends_m))
                    self._shares[other, one] = [Arc(1 - b, 1 - a, r) for a, b, r in own[::-1]]

    def on(self, chain: Chain) -> list[Arc]:
        """A chain's arcs, in order from its start and to the metre."""
        arcs, start_m = [], 0.0
        for hop, length_m in zip(pairwise(chain.places), chain.lengths_m, strict=True):
            for first, last, radius_m in self._shares.get(hop, ()):
                ends_m = round(start_m + first * length_m), round(start_m + last * length_m)
                if ends_m[1] - ends_m[0] >= _SHORTEST_M:
                    arcs.append(Arc(*ends_m, radius_m))
            start_m += length_m
        return _joined(arcs)


def _within(arcs: Sequence[Arc], start_m: float, end_m: float) -> Iterator[Arc]:
    """The arcs between two marks, with their ends as shares of the way."""
    for from_m, to_m, radius_m in arcs:
        if from_m < end_m and to_m > start_m:
            first, last = ((x - start_m) / (end_m - start_m) for x in (from_m, to_m))
            yield Arc(max(first, 0.0), min(last, 1.0), radius_m)


def _joined(arcs: Sequence[Arc]) -> list[Arc]:
    """Arcs that touch are one curve, of the radius that turns the track as far."""
    curves: list[Arc] = []
    for arc in arcs:
        last = curves[-1] if curves else None
        if last and arc.from_m <= last.to_m and 0.5 < arc.radius_m / last.radius_m < 2:
            turn = sum((part.to_m - part.from_m) / part.radius_m for part in (last, arc))
            curves[-1] = Arc(last.from_m, arc.to_m, (arc.to_m - last.from_m) / turn)
        else:
            curves.append(arc)
    return [curve._replace(radius_m=float(f"{curve.radius_m:.2g}")) for curve in curves]
