"""Trips that are one train: duplicates, and portions that run coupled before or after they part."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ...sim.errors import listing
from .journeys import Journey
from .places import Place
from .report import Change, ImportReport

# Two trains may have the same rounded times for a while. Over less than this, they are coupled only
# if they start or end together, and on track where no others are timed within `_CLOSE_S`.
_SURELY_COUPLED_S = 20 * 60
_CLOSE_S = 120


class _Key(NamedTuple):
    mode: str
    places: tuple[Place, ...]
    departure_s: float
    arrival_s: float


class _Hop(NamedTuple):
    """From one timed place of a journey to the next."""

    first: int
    last: int
    key: _Key


def as_trains(
    journeys: Sequence[Journey], modes: Mapping[str, str], report: ImportReport
) -> list[Journey]:
    """The journeys, with each part that two run as one train kept only in the longer of them."""
    hops_of = {journey: list(_hops(journey, modes[journey.route])) for journey in journeys}
    crowded = _crowded(hop.key for hops in hops_of.values() for hop in hops)
    runner_of: dict[_Key, Journey] = {}
    parts_of, duplicates, coupled = {}, [], []
    for journey in sorted(journeys, key=lambda journey: -len(journey.places)):
        hops = hops_of[journey]
        shared = list(_shared(journey, hops, runner_of, crowded))
        for hop in hops:
            runner_of.setdefault(hop.key, journey)
        parts_of[journey] = _rest(journey, shared) if shared else [journey]
        if not parts_of[journey]:
            why = f"it is the same train as {shared[0][0].name!r}, with the same stops and times"
            report.left_out.append(Change(journey.name, why))
            duplicates.append(f"{journey.name} = {shared[0][0].name}")
            continue
        for other, first, last in shared:
            ends = f"from {journey.places[first].name!r} to {journey.places[last].name!r}"
            report.changes.append(Change(journey.name, f"{ends} it is part of {other.name!r}"))
            coupled.append(f"{journey.name} + {other.name}")
    if duplicates:
        report.warnings.append(f"trips listed twice run as one train: {listing(duplicates)}")
    if coupled:
        report.warnings.append(
            f"trips that join or divide run as one train while they are coupled: {listing(coupled)}"
        )
    return [part for journey in journeys for part in parts_of[journey]]


def _hops(journey: Journey, mode: str) -> Iterator[_Hop]:
    times_s = journey.times_s.tolist()
    for first, last in pairwise(np.flatnonzero(~np.isnan(journey.times_s[:, 0])).tolist()):
        places = journey.places[first : last + 1]
        yield _Hop(first, last, _Key(mode, places, times_s[first][1], times_s[last][0]))


def _crowded(keys: Iterable[_Key]) -> set[tuple[Place, ...]]:
    """The hops on which some trains leave close together, but not at once."""
    departures_s = defaultdict(set)
    for key in keys:
        departures_s[key.places].add(key.departure_s)
    return {hop for hop, own_s in departures_s.items() if (np.diff(sorted(own_s)) < _CLOSE_S).any()}


def _shared(
    journey: Journey,
    hops: Sequence[_Hop],
    runner_of: Mapping[_Key, Journey],
    crowded: set[tuple[Place, ...]],
) -> Iterator[tuple[Journey, int, int]]:
    """Each journey that this one is coupled to, with the first and last place of that part."""
    for other, group in groupby(hops, key=lambda hop: runner_of.get(hop.key)):
        if other is None or other.platforms.isdisjoint(journey.platforms):
            continue
        run = list(group)
        first, last = run[0].first, run[-1].last
        starts, ends = run[0] is hops[0], run[-1] is hops[-1]
        divides = starts and journey.places[0] is other.places[0]
        joins = ends and journey.places[-1] is other.places[-1]
        lasts_s = journey.times_s[last, 0] - journey.times_s[first, 1]
        # Portions part for different places. Trips that only drift apart in time are two trains.
        do_part = _differ(journey, other, last, 1) and _differ(journey, other, first, -1)
        is_sure = (divides or joins) and crowded.isdisjoint(hop.key.places for hop in run)
        if starts and ends:
            yield other, 0, len(journey.places) - 1
        elif do_part and (is_sure or lasts_s >= _SURELY_COUPLED_S):
            yield other, 0 if starts else first, len(journey.places) - 1 if ends else last


def _differ(journey: Journey, other: Journey, index: int, step: int) -> bool:
    """Whether two journeys have different next (1) or previous (-1) places, or either has none."""
    own, others = index + step, other.places.index(journey.places[index]) + step
    if not (0 <= own < len(journey.places) and 0 <= others < len(other.places)):
        return True
    return journey.places[own] is not other.places[others]


def _rest(journey: Journey, shared: Sequence[tuple[Journey, int, int]]) -> list[Journey]:
    """The parts of a journey that it runs alone."""
    edges = [0, *(index for _, *ends in shared for index in ends), len(journey.places) - 1]
    parts = []
    for first, last in zip(edges[::2], edges[1::2], strict=True):
        if last > first:
            own = slice(first, last + 1)
            arrays = {
                key: getattr(journey, key)[own].copy() for key in ("times_s", "along", "stops")
            }
            arrays["stops"][[0, -1]] = True
            name = f"{journey.name} (part {len(parts) + 1})" if parts else journey.name
            parts.append(replace(journey, name=name, places=journey.places[own], **arrays))
    return parts
