"""How far it is from each place to the next: by the feed's figures, its shapes, or straight."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...sim import InputError
from ...sim.arrays import Table
from ...sim.errors import listing
from ..formats.gtfs_feed import Feed
from ..formats.tables.chainage import METRES
from .journeys import Journey
from .places import Place
from .report import ImportReport
from .shapes import Fit, fit_stops, read_shapes

UNITS_M = {"metres": 1.0, "kilometres": 1000.0, "miles": METRES["mi"], "feet": METRES["ft"]}
# Track length over the straight line: the range for a route, and what is odd for one hop.
_WINDING, _ODD_WINDING = (0.95, 2.5), 1.8
_COORDINATE_ERROR_M = 200.0
_LONGEST_HOP_M = 2e6
ROUNDED_TIME_S = 60.0
"""A published running time may be short by this much."""
_ODD_SPEED_SHARE, _ANY_TRAIN_MPS = 3.0, 25.0
_STRAIGHT = "straight lines between stations, which are shorter than the track"


@dataclass(eq=False)
class Pattern:
    """The journeys of a route that pass the same places, and the length of each hop."""

    first: Journey
    count: int
    lengths_m: Table
    is_straight: Table
    fit: Fit | None = None

    @property
    def places(self) -> tuple[Place, ...]:
        return self.first.places

    @property
    def straight_m(self) -> Table:
        return np.linalg.norm(np.diff([place.point_m for place in self.places], axis=0), axis=1)

    @property
    def runs_s(self) -> Table:
        return self.first.times_s[1:, 0] - self.first.times_s[:-1, 1]

    @property
    def published(self) -> Table:
        return self.first.along[1:, 0] - self.first.along[:-1, 1]

    def is_too_fast(self, lengths_m: Table) -> Table:
        """Whether each hop would be run far faster than the others, were it this long."""
        speeds_mps = lengths_m / (self.runs_s + ROUNDED_TIME_S)
        known_mps = speeds_mps[speeds_mps > 0]
        usual_mps = np.quantile(known_mps, 0.25) if len(known_mps) else np.inf
        return speeds_mps > max(_ODD_SPEED_SHARE * usual_mps, _ANY_TRAIN_MPS)


def measure(feed: Feed, journeys: Sequence[Journey], report: ImportReport) -> list[Pattern]:
    """The patterns of the journeys, with each hop measured by the best source that is sound."""
    alike = defaultdict(list)
    for journey in journeys:
        alike[journey.route, journey.places].append(journey)
    patterns = []
    for (_, places), group in alike.items():
        best = max(
            group, key=lambda journey: (np.isfinite(journey.along).sum(), journey.shape > "")
        )
        unknown_m = np.full(len(places) - 1, np.nan)
        patterns.append(Pattern(best, len(group), unknown_m, np.zeros(len(unknown_m), bool)))
    sources: Counter[str] = Counter()

    def take(pattern: Pattern, lengths_m: Table, source: str) -> None:
        is_short = lengths_m < 0.7 * pattern.straight_m - _COORDINATE_ERROR_M
        is_long = lengths_m > _ODD_WINDING * pattern.straight_m + _COORDINATE_ERROR_M
        # Where it disagrees with the coordinates, the timetable tells which of the two is wrong.
        is_odd = is_short & ~pattern.is_too_fast(pattern.straight_m)
        is_odd |= is_long & pattern.is_too_fast(lengths_m)
        is_sound = (lengths_m > 0) & (lengths_m < _LONGEST_HOP_M) & (feed.is_own | ~is_odd)
        wanted = np.isnan(pattern.lengths_m) & is_sound
        pattern.lengths_m[wanted] = lengths_m[wanted]
        pattern.is_straight[wanted] = source == _STRAIGHT
        sources[source] += int(wanted.sum())

    for route in dict.fromkeys(pattern.first.route for pattern in patterns):
        of_route = [pattern for pattern in patterns if pattern.first.route == route]
        if unit := "metres" if feed.is_own else _unit(of_route):
            for pattern in of_route:
                take(pattern, pattern.published * UNITS_M[unit], f"shape_dist_traveled, in {unit}")
    shape_ids = {pattern.first.shape for pattern in patterns} - {""}
    shapes = read_shapes(feed, shape_ids, report) if shape_ids else {}
    for pattern in patterns:
        if pattern.first.shape in shapes:
            stops_m = np.array([place.point_m for place in pattern.places])
            pattern.fit = fit_stops(stops_m, shapes[pattern.first.shape])
            take(pattern, np.diff(pattern.fit.marks_m), "shapes.txt")
        take(pattern, pattern.straight_m, _STRAIGHT)
        for index in np.flatnonzero(np.isnan(pattern.lengths_m))[:1]:
            one, other = (place.name for place in pattern.places[index : index + 2])
            raise InputError(
                f"{feed.source('stops')}: no distance can be found from {one!r} to {other!r}; "
                "check their stop_lat and stop_lon"
            )
    if doubtful := {hop: None for pattern in patterns for hop in _doubtful_hops(pattern)}:
        report.warnings.append(
            f"oddly long for its time; check the coordinates: {listing(doubtful)}"
        )
    used = [(source, count / sources.total()) for source, count in sources.most_common() if count]
    texts = (source if len(used) == 1 else f"{source} ({share:.0%})" for source, share in used)
    report.assumptions["distances"] = "from " + "; ".join(texts)
    return patterns


def _doubtful_hops(pattern: Pattern) -> Iterator[str]:
    for index in np.flatnonzero(pattern.is_straight & pattern.is_too_fast(pattern.lengths_m)):
        yield " - ".join(sorted(place.name for place in pattern.places[index : index + 2]))


def _unit(patterns: Sequence[Pattern]) -> str | None:
    """The smallest unit in which the published distances plausibly exceed the straight lines."""
    published = np.concatenate([pattern.published for pattern in patterns])
    straight_m = np.concatenate([pattern.straight_m for pattern in patterns])
    usable = (published > 0) & (straight_m > 0)
    if not usable.any():
        if not (published > 0).any():
            return None
        # Without coordinates, only the size tells: no stations are 100 km or a few metres apart.
        return "metres" if np.median(published[published > 0]) > 100 else "kilometres"
    per_metre = np.median(published[usable] / straight_m[usable])
    # Track is never shorter than the straight line, though coordinates may be a little out.
    possible = [name for name in UNITS_M if _WINDING[0] <= per_metre * UNITS_M[name] <= _WINDING[1]]
    return min(possible, key=UNITS_M.__getitem__, default=None)
