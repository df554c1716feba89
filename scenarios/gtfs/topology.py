"""The track under the journeys: which places are neighbours, and which ones an express passes."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, count, pairwise
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ...sim.model.line import SHORTEST_SECTION_M
from .distances import ROUNDED_TIME_S, Pattern
from .places import SAME_NAME_M, Place

Link = frozenset[Place]

# A way through other stations is a hop's own track if it is at most this many times as long. The
# second figure holds where trips are seen to call along that way. The ratios are higher for a hop
# whose length is only a straight line.
_DETOURS, _STRAIGHT_DETOURS = (1.04, 1.12), (1.5, 2.0)
_SHORTCUT = 0.9
_SKIPPED_DETOUR = 1.06
# A hop that would be faster than this over a longer way has a high-speed line of its own.
_FASTEST_DETOUR_MPS = 55.0


class _Hop(NamedTuple):
    """Two places that follow each other, with the length that most trips give it."""

    ends: tuple[Place, Place]
    length_m: float
    is_straight: bool
    quickest_s: float
    patterns: list[Pattern]


def links(places: Sequence[Place]) -> list[Link]:
    return [frozenset(pair) for pair in pairwise(places)]


def _straight_m(one: Place, other: Place) -> float:
    return math.dist(one.point_m, other.point_m)


def _doubles_back(hop: _Hop, way: Sequence[Place]) -> bool:
    """Whether a way passes the place at which some trip calls just before or after the hop."""
    link, passed = frozenset(hop.ends), set(way[1:-1])
    return any(
        not passed.isdisjoint(pattern.places[max(index - 1, 0) : index + 3])
        for pattern in hop.patterns
        for index, own in enumerate(links(pattern.places))
        if own == link
    )


def railways(patterns: Sequence[Pattern], is_exact: bool) -> list["Topology"]:
    """The track of each set of routes that may share some.

    Routes do if they have a platform in common, or most of the shorter one's stations. So two lines
    that run side by side between interchanges keep their own tracks.
    """
    platforms, places = defaultdict(set), defaultdict(set)
    for pattern in patterns:
        platforms[pattern.first.route] |= pattern.first.platforms
        places[pattern.first.route].update(pattern.places)
    groups = DisjointSet(places)
    for one, other in combinations(places, 2):
        fewest = min(len(places[one]), len(places[other]))
        if platforms[one] & platforms[other] or len(places[one] & places[other]) > fewest / 2:
            groups.merge(one, other)
    members = defaultdict(list)
    for pattern in patterns:
        members[groups[pattern.first.route]].append(pattern)
    return [Topology(group, is_exact) for group in members.values()]


class Topology:
    """Sections join neighbouring places; a hop of an express runs over several of them."""

    def __init__(self, patterns: Sequence[Pattern], is_exact: bool) -> None:
        self.patterns, self._is_exact = patterns, is_exact
        self.routes = {pattern.first.route for pattern in patterns}
        self.parallels: list[tuple[Place, Place]] = []
        """Hops that got track of their own beside another way."""
        self._lengths_m: dict[Link, float] = {}
        self._straight: set[Link] = set()
        self._neighbours: dict[Place, list[Place]] = defaultdict(list)
        self._ways: dict[tuple[Place, ...], list[Place]] = {}
        self._calling: dict[Place, list[Pattern]] = defaultdict(list)
        for pattern in patterns:
            for place in dict.fromkeys(pattern.places):
                self._calling[place].append(pattern)
        # The hops of stopping trains come first, so that an express's can use their sections.
        for hop in sorted(self._hops(), key=lambda hop: (self._has_local(hop), hop.length_m)):
            one, other = hop.ends
            way = self._shortest_way(one, other, hop.length_m * max(_STRAIGHT_DETOURS))
            if way is None or not self._is_same_track(hop, way):
                known, way = way, [one, *self._skipped(hop), other]
                if known and len(way) == 2 and self._is_beside(hop, known):
                    self.parallels.append(hop.ends)
                way = self._lay_sections(way, hop)
            self._ways[one, other], self._ways[other, one] = way, way[::-1]

    def path(self, places: Sequence[Place]) -> list[Place]:
        """Every place that a journey passes."""
        return [places[0], *(place for hop in pairwise(places) for place in self._ways[hop][1:])]

    def lengths_m(self, way: Sequence[Place]) -> list[float]:
        return [self._lengths_m[link] for link in links(way)]

    def is_plain_track(self, place: Place) -> bool:
        """Whether exactly two sections meet at a place."""
        return len(self._neighbours[place]) == 2

    def _lay_sections(self, marks: list[Place], hop: _Hop) -> list[Place]:
        """The way through some places. Its new sections share what is left of the hop's length."""
        way = marks[:1]
        for one, other in pairwise(marks):
            most_m = _STRAIGHT_DETOURS[0] * _straight_m(one, other)
            known = self._shortest_way(one, other, most_m) if len(marks) > 2 else None
            is_clear = known and set(known[1:-1]).isdisjoint([*way, *marks])
            way += known[1:] if known and is_clear else [other]
        new = [pair for pair in pairwise(way) if frozenset(pair) not in self._lengths_m]
        left_m = hop.length_m - sum(self._lengths_m.get(link, 0.0) for link in links(way))
        shares = [_straight_m(*pair) for pair in new] if len(way) > 2 else [1.0]
        for (one, other), share in zip(new, shares, strict=False):
            own_m = max(left_m * share / sum(shares), share if len(way) > 2 else 0.0)
            link = frozenset((one, other))
            self._lengths_m[link] = max(round(own_m, 3), 2 * SHORTEST_SECTION_M)
            self._straight.update([link] * hop.is_straight)
            self._neighbours[one].append(other)
            self._neighbours[other].append(one)
        return way

    def _skipped(self, hop: _Hop) -> list[Place]:
        """Stations on the way that only other trips call at.

        They are those of the route's skip-stop trains, or of any train that sets out along a hop
        that is known only as a straight line.
        """
        one, other = hop.ends
        found: set[Place] = set()
        for own in () if self._is_exact else hop.patterns:
            for peer in (p for p in self.patterns if p.first.route == own.first.route):
                shared = [index for index, place in enumerate(peer.places) if place in own.places]
                found.update(peer.places[shared[0] : shared[-1]] if shared else ())
        if hop.is_straight:
            found.update(p for end in hop.ends for peer in self._calling[end] for p in peer.places)
        found.difference_update(*(own.places for own in hop.patterns))
        most_m = _SKIPPED_DETOUR * _straight_m(one, other)
        near = (p for p in found if _straight_m(one, p) + _straight_m(p, other) < most_m)
        clear = (p for p in near if min(_straight_m(one, p), _straight_m(p, other)) > SAME_NAME_M)
        return sorted(clear, key=lambda place: (_straight_m(one, place), place.name))

    def _hops(self) -> Iterator[_Hop]:
        uses: dict[Link, list[tuple[Pattern, int]]] = defaultdict(list)
        for pattern in self.patterns:
            for index, link in enumerate(links(pattern.places)):
                uses[link].append((pattern, index))
        for found in uses.values():
            first, start = found[0]
            is_straight = all(p.is_straight[index] for p, index in found)
            best = [(p.lengths_m[i], p.count) for p, i in found if p.is_straight[i] == is_straight]
            yield _Hop(
                (first.places[start], first.places[start + 1]),
                float(np.median([length_m for length_m, trips in best for _ in range(trips)])),
                is_straight,
                float(np.fmin.reduce([p.runs_s[index] for p, index in found], initial=np.inf)),
                [pattern for pattern, _ in found],
            )

    def _shortest_way(self, origin: Place, destination: Place, most_m: float) -> list[Place] | None:
        order = count(1)
        frontier, reached = [(0.0, 0, [origin])], set()
        while frontier and frontier[0][0] <= most_m:
            way_m, _, way = heapq.heappop(frontier)
            if way[-1] is destination:
                return way
            if way[-1] not in reached:
                reached.add(way[-1])
                for place in self._neighbours[way[-1]]:
                    further_m = way_m + self._lengths_m[frozenset((way[-1], place))]
                    heapq.heappush(frontier, (further_m, next(order), [*way, place]))
        return None

    def _is_same_track(self, hop: _Hop, way: list[Place]) -> bool:
        """Whether a way over known sections is near enough to a hop's length to be its track."""
        way_m = sum(self.lengths_m(way))
        if self._is_exact:
            return abs(way_m - hop.length_m) < SHORTEST_SECTION_M
        ratio = way_m / hop.length_m
        if ratio <= _DETOURS[0]:
            is_rough = not self._straight.isdisjoint(links(way))
            return len(way) == 2 or ratio >= (1 / _STRAIGHT_DETOURS[0] if is_rough else _SHORTCUT)
        is_too_fast = way_m > _FASTEST_DETOUR_MPS * (hop.quickest_s + ROUNDED_TIME_S)
        if len(way) > 2 and (_doubles_back(hop, way) or (is_too_fast and ratio > _DETOURS[1])):
            return False
        most = (_STRAIGHT_DETOURS if hop.is_straight else _DETOURS)[self._has_local(hop)]
        return len(way) == 2 or ratio <= most

    def _is_beside(self, hop: _Hop, way: list[Place]) -> bool:
        most = _STRAIGHT_DETOURS[1 if hop.is_straight else 0]
        is_alike = sum(self.lengths_m(way)) <= most * hop.length_m
        return is_alike and not self._is_exact and not _doubles_back(hop, way)

    def _has_local(self, hop: _Hop) -> bool:
        """Whether some trips call at both ends of a hop and between them, by no great detour.

        Where the hop's length is known, only its own routes' trips count.
        """
        one, other = hop.ends
        routes = {pattern.first.route for pattern in hop.patterns}
        most_m = hop.length_m * (_STRAIGHT_DETOURS if hop.is_straight else _DETOURS)[1]
        for peer in self._calling[one]:
            is_witness = peer not in hop.patterns and (
                hop.is_straight or peer.first.route in routes
            )
            if is_witness and other in peer.places:
                first, last = sorted(map(peer.places.index, hop.ends))
                if peer.lengths_m[first:last].sum() <= most_m:
                    return True
        return False
