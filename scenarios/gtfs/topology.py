"""The track under the journeys: chains and rings that share no section, and meet at stations."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, count, pairwise

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ...sim.model.line import SHORTEST_SECTION_M
from .distances import Pattern
from .places import SAME_NAME_M, Place

Link = frozenset[Place]

# How much longer than a hop a way through other stations may be and still count as the same track,
# by whether the hop is only a straight line, and whether its own route calls at those stations.
_DETOUR = {(False, False): 1.04, (False, True): 1.12, (True, False): 1.08, (True, True): 1.5}
_SHORTCUT = 0.9
_SKIPPED_DETOUR = 1.06


@dataclass(eq=False)
class Chain:
    """A line. A ring ends with the place that it starts with."""

    places: list[Place]
    route: str
    lengths_m: list[float] = field(default_factory=list)

    @property
    def is_ring(self) -> bool:
        return self.places[0] is self.places[-1]


def links(places: Sequence[Place]) -> list[Link]:
    return [frozenset(pair) for pair in pairwise(places)]


def _straight_m(one: Place, other: Place) -> float:
    return float(np.linalg.norm(one.point_m - other.point_m))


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
        self._patterns, self._is_exact = patterns, is_exact
        self._lengths_m: dict[Link, float] = {}
        self._neighbours: dict[Place, list[Place]] = defaultdict(list)
        self._ways: dict[tuple[Place, ...], list[Place]] = {}
        for (one, other), length_m, is_straight in sorted(self._hops(), key=lambda hop: hop[1]):
            way = self._way_past_stations(one, other, length_m, is_straight)
            if way is None:
                way = [one, *self._skipped(one, other), other]
                self._lay(way, length_m)
            self._ways[one, other], self._ways[other, one] = way, way[::-1]
        self.chains = self._joined(list(self._pieces()))
        for chain in self.chains:
            chain.lengths_m = [self._lengths_m[link] for link in links(chain.places)]
        self.routes = {pattern.first.route for pattern in patterns}

    def path(self, places: Sequence[Place]) -> list[Place]:
        """Every place that a journey passes."""
        return [places[0], *(place for hop in pairwise(places) for place in self._ways[hop][1:])]

    def _lay(self, way: list[Place], length_m: float) -> None:
        """Lay the sections that a way lacks. They share its length as their straight lines do."""
        new = [pair for pair in pairwise(way) if frozenset(pair) not in self._lengths_m]
        left_m = length_m - sum(self._lengths_m.get(link, 0.0) for link in links(way))
        shares = [_straight_m(*pair) for pair in new] if len(new) > 1 else [1.0]
        for (one, other), share in zip(new, shares, strict=False):
            own_m = round(left_m * share / sum(shares), 3)
            self._lengths_m[frozenset((one, other))] = max(own_m, 2 * SHORTEST_SECTION_M)
            self._neighbours[one].append(other)
            self._neighbours[other].append(one)

    def _skipped(self, one: Place, other: Place) -> list[Place]:
        """Stations on the way that only the route's other trips call at: skip-stop running."""
        hop, found = frozenset((one, other)), set[Place]()
        for own in (p for p in self._patterns if not self._is_exact and hop in links(p.places)):
            for peer in (p for p in self._patterns if p.first.route == own.first.route):
                shared = [index for index, place in enumerate(peer.places) if place in own.places]
                found.update(
                    set(peer.places[shared[0] : shared[-1]] if shared else ()) - set(own.places)
                )
        most_m = _SKIPPED_DETOUR * _straight_m(one, other)
        near = (p for p in found if _straight_m(one, p) + _straight_m(p, other) < most_m)
        clear = (p for p in near if min(_straight_m(one, p), _straight_m(p, other)) > SAME_NAME_M)
        return sorted(clear, key=lambda place: (_straight_m(one, place), place.name))

    def _hops(self) -> Iterator[tuple[tuple[Place, Place], float, bool]]:
        """Each pair of places that follow each other, with the length that most trips give it."""
        ends, measures = {}, defaultdict(list)
        for pattern in self._patterns:
            for index, hop in enumerate(pairwise(pattern.places)):
                ends.setdefault(frozenset(hop), hop)
                measure = (pattern.is_straight[index], pattern.lengths_m[index], pattern.count)
                measures[frozenset(hop)].append(measure)
        for link, found in measures.items():
            is_straight = bool(min(found)[0])
            _, lengths_m, counts = zip(*(m for m in found if m[0] == is_straight), strict=True)
            yield ends[link], float(np.median(np.repeat(lengths_m, counts))), is_straight

    def _way_past_stations(
        self, origin: Place, destination: Place, length_m: float, is_straight: bool
    ) -> list[Place] | None:
        """The way over known sections, if it is so like the hop that an express would take it."""
        order = count(1)
        frontier, reached = [(0.0, 0, [origin])], set()
        while frontier and frontier[0][0] <= length_m * max(_DETOUR.values()):
            way_m, _, way = heapq.heappop(frontier)
            if way[-1] is destination:
                if self._is_exact:
                    return way if abs(way_m - length_m) < SHORTEST_SECTION_M else None
                most = _DETOUR[is_straight, self._has_local(way)]
                return way if _SHORTCUT <= way_m / length_m <= most else None
            if way[-1] not in reached:
                reached.add(way[-1])
                for place in self._neighbours[way[-1]]:
                    further_m = way_m + self._lengths_m[frozenset((way[-1], place))]
                    heapq.heappush(frontier, (further_m, next(order), [*way, place]))
        return None

    def _has_local(self, way: list[Place]) -> bool:
        """Whether a route that hops from end to end of a way also has trips that call along it."""
        hop = frozenset((way[0], way[-1]))
        through = [p for p in self._patterns if hop.issubset(p.places)]
        express = {p.first.route for p in through if hop in links(p.places)}
        return any(
            pattern.first.route in express
            and hop not in links(pattern.places)
            and not set(way[1:-1]).isdisjoint(pattern.places)
            for pattern in through
        )

    def _pieces(self) -> Iterator[Chain]:
        """Lay track along the longest pattern, then along what is left of each other one."""
        laid: set[Link] = set()
        paths = [(self.path(p.places), p) for p in self._patterns]
        for path, pattern in sorted(paths, key=lambda pair: (-len(set(pair[0])), -pair[1].count)):
            piece = path[:1]
            for place in path[1:]:
                link = frozenset((piece[-1], place))
                if link in laid:
                    yield from [Chain(piece, pattern.first.route)] * (len(piece) > 1)
                    piece = [place]
                    continue
                laid.add(link)
                if place in piece:  # it closes a ring, perhaps at the end of a stem
                    join = piece.index(place)
                    yield from [Chain(piece[: join + 1], pattern.first.route)] * (join > 0)
                    yield Chain([*piece[join:], place], pattern.first.route)
                    piece = []
                piece.append(place)
            yield from [Chain(piece, pattern.first.route)] * (len(piece) > 1)

    def _joined(self, pieces: list[Chain]) -> list[Chain]:
        """Join pieces that meet end to end where no other track does."""
        chains: list[Chain] = []
        while pieces:
            chain = pieces.pop(0)
            for _ in ("end", "start"):
                while piece := next((p for p in pieces if self._continues(chain, p)), None):
                    pieces.remove(piece)
                    is_forward = piece.places[0] is chain.places[-1]
                    chain.places += piece.places[:: 1 if is_forward else -1][1:]
                chain.places.reverse()
            chains.append(chain)
        return chains

    def _continues(self, chain: Chain, piece: Chain) -> bool:
        end = chain.places[-1]
        ends = {piece.places[0], piece.places[-1]}
        return (
            not (chain.is_ring or piece.is_ring)
            and end in ends
            and len(self._neighbours[end]) == 2
            and set(piece.places) & set(chain.places) <= ends & {end, chain.places[0]}
        )
