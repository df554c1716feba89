"""Where each line lies on the replay's map: by its stations' coordinates, or else as a diagram."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from ...sim import Line
from ...sim.arrays import Table
from ...sim.units import KILO
from ..corridor import stations_along

_KM_PER_DEGREE = 111.2
# A diagram bends at its junctions, and at about this many points between them.
_BENDS = 160
_ROUNDS = 150
_GAP_SHARE = 0.15


def network_map(lines: Mapping[str, Line]) -> dict[str, Any]:
    """Each line as points: `along_m` on the line, and `x` and `y` in km."""
    shapes = _by_coordinates(lines)
    return {
        "is_schematic": shapes is None,
        "lines": [
            {
                "name": name,
                "along_m": along_m,
                "x": points[:, 0].round(4).tolist(),
                "y": points[:, 1].round(4).tolist(),
                "stations": [[text, at_m] for text, at_m in stations_along(line)],
            }
            for (name, line), (along_m, points) in zip(
                lines.items(), shapes or _schematic(lines), strict=True
            )
        ],
    }


def _by_coordinates(lines: Mapping[str, Line]) -> list[tuple[list[float], Table]] | None:
    """None unless both ends of every line have coordinates."""
    known = {
        s.name: (s.longitude_deg, s.latitude_deg)
        for line in lines.values()
        for s in line.stations
        if s.latitude_deg is not None and s.longitude_deg is not None
    }
    marks = [stations_along(line) for line in lines.values()]
    if len(set(known.values())) < 2 or not all({m[0][0], m[-1][0]} <= known.keys() for m in marks):
        return None
    origin = np.array(next(iter(known.values())))
    scale = _KM_PER_DEGREE * np.array([math.cos(math.radians(origin[1])), 1.0])
    shapes = []
    for own in marks:
        placed = [(at_m, known[name]) for name, at_m in own if name in known]
        degrees = (np.array([point for _, point in placed]) - origin + 180) % 360 - 180
        shapes.append(([at_m for at_m, _ in placed], degrees * scale))
    return shapes


def _schematic(lines: Mapping[str, Line]) -> list[tuple[list[float], Table]]:
    """Distances on the page follow those by rail, so a line is straight and a ring is round."""
    from scipy.sparse.csgraph import connected_components, shortest_path

    bends = _bends(lines)
    keys = dict.fromkeys(key for own in bends for key, _ in own)
    numbers = {key: number for number, key in enumerate(keys)}
    lengths_km = np.zeros((len(numbers), len(numbers)))
    for own in bends:
        for (start, from_m), (end, to_m) in pairwise(own):
            lengths_km[numbers[start], numbers[end]] = (to_m - from_m) / KILO
    distances_km = shortest_path(lengths_km, directed=False)
    gap_km = _GAP_SHARE * distances_km[np.isfinite(distances_km)].max()
    count, parts = connected_components(lengths_km, directed=False)
    points, top_km = np.zeros((len(numbers), 2)), 0.0
    for part in range(count):
        own = np.flatnonzero(parts == part)
        laid = _laid_out(distances_km[np.ix_(own, own)])
        points[own] = laid - (laid[:, 0].min(), laid[:, 1].max() - top_km)
        top_km = points[own, 1].min() - gap_km
    return [([at_m for _, at_m in own], points[[numbers[key] for key, _ in own]]) for own in bends]


def _bends(lines: Mapping[str, Line]) -> list[list[tuple[Hashable, float]]]:
    """Each line's ends, junctions and points between them, as a key and a position."""
    uses = Counter(station.name for line in lines.values() for station in line.stations)
    spacing_m = sum(line.end_m - line.start_m for line in lines.values()) / _BENDS
    bends = []
    for name, line in lines.items():
        first, *middle, last = stations_along(line)
        fixed = [first, *(mark for mark in middle if uses[mark[0]] > 1), last]
        own: list[tuple[Hashable, float]] = [first]
        for (_, from_m), end in pairwise(fixed):
            pieces = max(round((end[1] - from_m) / spacing_m), 2)
            between_m = np.linspace(from_m, end[1], pieces + 1)[1:-1].tolist()
            own += [*(((name, at_m), at_m) for at_m in between_m), end]
        bends.append(own)
    return bends


def _laid_out(distances: Table) -> Table:
    """Points in a plane with about those distances: classical scaling, then stress majorisation."""
    from scipy.spatial.distance import cdist

    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    sizes, directions = np.linalg.eigh(-centred / 2)
    points = directions[:, :-3:-1] * np.sqrt(sizes[:-3:-1].clip(min=0))
    if sizes[-2] > 1e-9 * sizes[-1]:
        # Branches that start on top of each other would never part.
        points += np.random.default_rng(0).normal(0, 1e-3 * distances.max(), points.shape)
        weights = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
        inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
        for _ in range(_ROUNDS):
            pulls = weights * distances / cdist(points, points).clip(min=1e-9)
            points = inverse @ (pulls.sum(axis=1)[:, None] * points - pulls @ points)
    # The first line runs from left to right.
    return points * np.where(points[0] > points.mean(axis=0), -1, 1)
