"""From a feed's stops, which are often single platforms, to stations with unique names."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from ...sim.arrays import Table
from ...sim.errors import listing
from ...sim.units import EARTH_RADIUS_M
from ..formats.gtfs_feed import Feed
from ..formats.gtfs_rows import Rows
from ..formats.tables.lines import CODE_SEPARATOR
from ..formats.text import folded
from .report import ImportReport

SAME_PLACE_M = 25.0
SAME_NAME_M = 400.0
_FACING_M = 250.0  # as between the two sides of a street block
_OPPOSITE_COSINE = -0.5
_LONGEST_NAME = 200
_PLATFORM_WORDS = re.compile(
    r"[\s,(-]+(?:(?:platform|plat\.|track|gleis|voie|quai|and[eé]n|v[ií]a|spoor|binario)\s*\d+\w?"
    r"|(?:north|south|east|west|in|out)bound(?: platform)?)\)?$|\s*\d+番(?:線|のりば)$",
    re.IGNORECASE,
)


class _Stop(NamedTuple):
    name: str
    code: str
    parent: str
    is_platform: bool
    degrees: Table
    point_m: Table


@dataclass(eq=False)
class Place:
    """A station of the feed. Its coordinates are NaN where the feed gives none."""

    name: str
    codes: list[str]
    degrees: Table

    @cached_property
    def point_m(self) -> Table:
        return points_m(self.degrees)


def points_m(degrees: Table) -> Table:
    """Latitudes and longitudes as points in space, so that a short distance is a straight line."""
    latitude, longitude = np.radians(degrees).T
    parallel = np.cos(latitude)
    axes = [parallel * np.cos(longitude), parallel * np.sin(longitude), np.sin(latitude)]
    return EARTH_RADIUS_M * np.stack(axes, axis=-1)


class Places:
    """stops.txt."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        optional = ("stop_name", "stop_code", "parent_station", "location_type")
        self._rows = rows = Rows(feed, "stops", ["stop_id"], [*optional, "stop_lat", "stop_lon"])
        degrees = np.column_stack([rows.numbers(key) for key in ("stop_lat", "stop_lon")])
        is_off_earth = (np.abs(degrees) > (90, 360)).any(axis=1)
        rows.refuse(is_off_earth, "stop_lat and stop_lon must be in degrees")
        degrees[is_off_earth] = np.nan
        degrees[(degrees == 0).all(axis=1) | np.isnan(degrees).any(axis=1)] = np.nan
        is_platform = ~(rows.numbers("location_type") > 0)
        columns = (*(rows[key] for key in optional[:3]), is_platform, degrees, points_m(degrees))
        self._stops = dict(zip(rows["stop_id"], map(_Stop, *columns), strict=True))
        self._platforms: dict[str, list[str]] = defaultdict(list)
        for stop_id, stop in self._stops.items():
            if stop.is_platform:
                self._platforms[self._root(stop_id)].append(stop_id)

    def __contains__(self, stop_id: str) -> bool:
        return stop_id in self._stops

    def _root(self, stop_id: str) -> str:
        for _ in range(2):  # a boarding area, its platform, its station
            if self._stops[stop_id].parent in self._stops:
                stop_id = self._stops[stop_id].parent
        return stop_id

    def group(
        self, patterns: Collection[tuple[str, ...]], report: ImportReport
    ) -> dict[str, Place]:
        """The station of each stop in `patterns`, which are the stop ids of trips, in order."""
        used = list(dict.fromkeys(stop_id for stop_ids in patterns for stop_id in stop_ids))
        hops = {hop for stop_ids in patterns for hop in pairwise(stop_ids)}
        self._rows.require(used)
        groups = DisjointSet(used)
        first_of_root: dict[str, str] = {}
        for stop_id in used:
            groups.merge(first_of_root.setdefault(self._root(stop_id), stop_id), stop_id)
        joined = [] if self._feed.is_own else list(self._twins(used, hops))
        renamed = [
            f"{self._stops[one].name} + {self._stops[other].name}"
            for one, other in joined
            if groups.merge(one, other) and self._name(one) != self._name(other)
        ]
        renamed += [
            f"{self._stops[one].name} + {self._stops[other].name}"
            for one, other in ([] if self._feed.is_own else self._facing(patterns, groups))
            if groups.merge(one, other)
        ]
        if renamed:
            report.warnings.append(f"stops close together became one station: {listing(renamed)}")
        members: dict[str, list[str]] = defaultdict(list)
        for stop_id in used:
            members[groups[stop_id]].append(stop_id)
        places = {key: self._place(stop_ids) for key, stop_ids in members.items()}
        if repeated := _tell_apart(places.values()):
            report.warnings.append(f"stations that share a name got their ids: {listing(repeated)}")
        return {stop_id: places[groups[stop_id]] for stop_id in used}

    def unserved(self, places: Collection[Place]) -> list[list[str]]:
        """The stop ids of each of the feed's other stations."""
        taken = {code for place in places for code in (place.name, *place.codes)}
        return [ids for root, ids in self._platforms.items() if taken.isdisjoint([root, *ids])]

    def others(self, places: Collection[Place], most: int) -> list[Place]:
        """The feed's other stations, or none if there are more than `most`."""
        taken = {code for place in places for code in (place.name, *place.codes)}
        rest = self.unserved(places)
        found = [self._place(ids) for ids in rest] if len(rest) <= most else []
        _tell_apart(found)
        return [place for place in found if place.name not in taken]

    def _name(self, stop_id: str) -> str:
        name = self._stops[self._root(stop_id)].name or self._stops[stop_id].name or stop_id
        if self._feed.is_own:
            return name
        name = re.sub(r"[\x00-\x1f]+", " ", name)[:_LONGEST_NAME]
        return _PLATFORM_WORDS.sub("", name).strip() or stop_id

    def _twins(
        self, used: list[str], hops: Collection[tuple[str, str]]
    ) -> Iterator[tuple[str, str]]:
        """Pairs of stops that are one station although no parent says so."""
        located = [key for key in used if not np.isnan(self._stops[key].point_m).any()]
        points = np.array([self._stops[key].point_m for key in located]).reshape(-1, 3)
        if len(points) > 2 and np.ptp(points, axis=0).max() > SAME_PLACE_M:  # not placeholders
            for one, other in sorted(KDTree(points).query_pairs(SAME_PLACE_M)):
                yield located[one], located[other]
        by_name = defaultdict(list)
        for stop_id in used:
            by_name[folded(self._name(stop_id))].append(stop_id)
        for stop_ids in by_name.values():
            for pair in combinations(stop_ids[:50], 2):
                one, other = (self._stops[stop_id] for stop_id in pair)
                is_far = np.linalg.norm(one.point_m - other.point_m) > SAME_NAME_M
                follow = pair in hops or pair[::-1] in hops
                if not (is_far or follow or (one.parent and other.parent)):
                    yield pair

    def _facing(
        self, patterns: Collection[tuple[str, ...]], groups: DisjointSet
    ) -> list[tuple[str, str]]:
        """Near stops that trains serve one each way, whatever their names; the nearest first."""
        headings, served = defaultdict(list), defaultdict(set)
        for number, stop_ids in enumerate(patterns):
            keys = [groups[stop_id] for stop_id in stop_ids]
            points = np.array([self._stops[stop_id].point_m for stop_id in stop_ids])
            if len(set(keys)) > 1:
                for key, heading in zip(keys, np.gradient(points, axis=0), strict=True):
                    headings[key].append(heading)
                    served[key].add(number)
        one_way = [key for key, found in headings.items() if (np.dot(found, found[0]) > 0).all()]
        points = np.array([self._stops[key].point_m for key in one_way]).reshape(-1, 3)
        near = sorted(KDTree(points).query_pairs(_FACING_M))
        pairs: list[tuple[str, str]] = []
        paired: set[str] = set()
        for ends in sorted(near, key=lambda ends: math.dist(*points[list(ends)])):
            one, other = pair = one_way[ends[0]], one_way[ends[1]]
            if (
                paired.isdisjoint(pair)
                and served[one].isdisjoint(served[other])
                and _cosine(headings[one][0], headings[other][0]) < _OPPOSITE_COSINE
                and not (self._stops[one].parent and self._stops[other].parent)
            ):
                pairs.append(pair)
                paired.update(pair)
        return pairs

    def _place(self, stop_ids: list[str]) -> Place:
        roots = list(dict.fromkeys(map(self._root, stop_ids)))
        ids = [*stop_ids, *(key for root in roots for key in self._platforms[root]), *roots]
        public = [self._stops[key].code for key in ids if self._stops[key].code not in self._stops]
        codes = [c for c in dict.fromkeys(ids + public) if c and CODE_SEPARATOR not in c]
        known = (self._stops[key].degrees for key in (*stop_ids, *roots))
        degrees = next((pair for pair in known if not np.isnan(pair).any()), np.full(2, np.nan))
        return Place(self._name(stop_ids[0]), codes, degrees)


def _cosine(one: Table, other: Table) -> float:
    return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other)))


def _tell_apart(places: Iterable[Place]) -> list[str]:
    """Add its id to the name of each place that shares it, and return those names."""
    places = list(places)
    counts = Counter(place.name for place in places)
    for number, place in enumerate(places, start=1):
        if counts[place.name] > 1:
            place.name += f" ({next(iter(place.codes), number)})"
    return [name for name, count in counts.items() if count > 1]
