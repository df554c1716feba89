"""Chains of places as a scenario's lines, and the journeys as workings over them."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...sim import Line
from ...sim.errors import listing
from ..formats.gtfs_feed import Feed
from .catalogue import RAIL_MODES
from .chains import Chain, chains_of
from .curves import Arc, Curves
from .distances import measure
from .journeys import Journey
from .places import Place
from .report import ImportReport
from .topology import Topology, railways
from .working import Working

METRO_AIR_FACTOR = 1.5
"""Half of a metro is taken to be in tunnels that double the air's resistance."""
# A table whose last change is within this share of the line's start looks to be in kilometres.
_NEAR_THE_START_SHARE = 1 / 800


class Layout(NamedTuple):
    """The lines by name, with their curves and their heaviest modes, and what runs on them."""

    lines: dict[str, Line]
    arcs: dict[str, list[Arc]]
    modes: dict[str, str]
    places: set[Place]
    workings: list[Working]


def lay_track(
    feed: Feed, journeys: Sequence[Journey], modes: Mapping[str, str], report: ImportReport
) -> Layout:
    """Lines for the journeys to run on. `modes` gives each route's mode."""
    layout, parallels = Layout({}, {}, {}, set(), []), []
    for topology in railways(measure(feed, journeys, report), feed.is_own):
        chains, curves = _named(chains_of(topology), layout.lines), Curves(topology)
        workings = _workings([j for j in journeys if j.route in topology.routes], chains, topology)
        users = {(name, modes[w.journey.route]) for w in workings for name in w.lines}
        for name, chain in chains.items():
            layout.arcs[name] = curves.on(chain)
            layout.modes[name] = next(m for m in RAIL_MODES[::-1] if (name, m) in users)
            layout.lines[name] = _profiled(_line(chain), layout.arcs[name], layout.modes[name])
            layout.places.update(chain.places)
        layout.workings.extend(workings)
        parallels += [f"{one.name} - {other.name}" for one, other in topology.parallels]
    if parallels:
        report.warnings.append(
            f"{listing(parallels)} got track of its own, parallel to a way through other stations"
        )
    return layout


def _profiled(line: Line, arcs: Sequence[Arc], mode: str) -> Line:
    if curves := stepped(arcs, 0.0, line):
        line = line.replace(curves=curves)
    if mode == "metro":
        line = line.replace(tunnels=[(0.0, line.end_m, METRO_AIR_FACTOR)])
    return line


def _named(chains: Sequence[Chain], taken: Collection[str]) -> dict[str, Chain]:
    """A lone line is named after its route, and the lines of a network after their ends."""
    named: dict[str, Chain] = {}
    for number, chain in enumerate(chains, start=len(taken) + 1):
        ends = f"{chain.places[0].name} - {'ring' if chain.is_ring else chain.places[-1].name}"
        name = chain.route if len(chains) == 1 else ends
        named[f"{name} ({number})" if name in named or name in taken else name] = chain
    return named


def _line(chain: Chain) -> Line:
    marks_m = np.cumsum([0, *chain.lengths_m]).round(3)
    stations = [_station(*pair) for pair in zip(chain.places, marks_m.tolist(), strict=True)]
    ring = {"ring_length_m": stations.pop()["position_m"]} if chain.is_ring else {}
    return Line.parse({"stations": stations} | ring, f"the line of route {chain.route!r}")


def _station(place: Place, position_m: float) -> dict[str, Any]:
    station = {"name": place.name, "position_m": position_m, "codes": place.codes}
    if np.isnan(place.degrees).any():
        return station
    latitude, longitude = place.degrees.tolist()
    return station | {
        "latitude_deg": latitude,
        "longitude_deg": longitude - 360 * (longitude > 180),
    }


def _workings(
    journeys: Sequence[Journey], chains: Mapping[str, Chain], topology: Topology
) -> list[Working]:
    """Each journey with the lines of its route, and the way that it goes round any ring."""
    sections: dict[tuple[Place, Place], tuple[str, str]] = {}
    for name, chain in chains.items():
        for one, other in pairwise(chain.places):
            sections[one, other], sections[other, one] = (name, "forward"), (name, "reverse")
    lines_of: dict[str, set[str]] = defaultdict(set)
    directions = {}
    for route, places in dict.fromkeys((journey.route, journey.places) for journey in journeys):
        used = {sections[hop] for hop in pairwise(topology.path(places))}
        lines_of[route].update(name for name, _ in used)
        ways = {way for name, way in used if chains[name].is_ring}
        directions[places] = ways.pop() if len(ways) == 1 else None
    lines = {route: tuple(n for n in chains if n in names) for route, names in lines_of.items()}
    return [Working(j, lines[j.route], directions[j.places], j.times_s[j.stops]) for j in journeys]


def stepped(
    spans: Sequence[tuple[float, float, float]], elsewhere: float, line: Line
) -> list[tuple[float, float]]:
    """Spans as rows that each hold up to the next. Where spans overlap, the least value holds."""
    if not spans or max(span[1] for span in spans) <= _NEAR_THE_START_SHARE * line.end_m:
        return []
    ends_m = np.array([span[:2] for span in spans]).round()
    cuts_m = np.unique([0, *ends_m[ends_m < line.end_m - 1]])
    values = np.full(len(cuts_m), np.inf)
    for (first, last), span in zip(np.searchsorted(cuts_m, ends_m), spans, strict=True):
        values[first:last] = np.minimum(values[first:last], span[2])
    values[np.isinf(values)] = elsewhere
    changes = np.append(True, values[1:] != values[:-1])
    return list(zip(cuts_m[changes].tolist(), values[changes].tolist(), strict=True))
