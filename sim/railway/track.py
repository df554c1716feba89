"""The track as a graph of directed station-to-station sections."""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count, pairwise
from typing import NamedTuple

from ..errors import InputError, listing
from ..model.line import Line

FORWARD, REVERSE = 1, -1
DIRECTIONS = {"forward": FORWARD, "reverse": REVERSE}


class Section(NamedTuple):
    """One track between neighbouring stations."""

    line: str
    origin: str
    destination: str
    start_m: float  # on the line
    direction: int
    length_m: float


def sections_of(name: str, line: Line, direction: int) -> list[Section]:
    """A line's sections in one direction, in running order."""
    marks = [(station.name, station.position_m) for station in line.stations]
    if line.ring_length_m is not None:
        marks.append((marks[0][0], line.end_m))
    marks = marks[::direction]
    return [
        Section(name, origin, destination, start_m, direction, abs(end_m - start_m))
        for (origin, start_m), (destination, end_m) in pairwise(marks)
    ]


class Track:
    """Finds the way between stations."""

    def __init__(self, lines: Mapping[str, Line]) -> None:
        self.lines = lines
        self._leaving: dict[str, list[Section]] = defaultdict(list)
        self._before: dict[Section, Section] = {}
        for name, line in lines.items():
            for direction in (FORWARD, REVERSE):
                sections = sections_of(name, line, direction)
                for index, section in enumerate(sections):
                    self._leaving[section.origin].append(section)
                    if index > 0 or line.ring_length_m is not None:
                        self._before[section] = sections[index - 1]

    def behind(self, section: Section, length_m: float) -> tuple[Section, ...]:
        """The sections of the same line that lead up to one, as far back as `length_m`."""
        found: list[Section] = []
        while length_m > 0 and section in self._before:
            section = self._before[section]
            found.append(section)
            length_m -= section.length_m
        return tuple(reversed(found))

    def way(
        self, origin: str, destination: str, lines: Sequence[str], ring_direction: int | None
    ) -> tuple[Section, ...]:
        """The shortest way over the given lines, going round any ring in `ring_direction`."""
        order = count()
        frontier: list[tuple[float, int, str, tuple[Section, ...]]] = [(0.0, 0, origin, ())]
        reached = set()
        while frontier:
            distance_m, _, station, way = heapq.heappop(frontier)
            if way and station == destination:
                return way
            if station in reached:
                continue
            reached.add(station)
            for section in self._leaving[station]:
                is_ring = self.lines[section.line].ring_length_m is not None
                is_directed = is_ring and ring_direction is not None
                if (
                    section.line in lines
                    and (not is_directed or section.direction == ring_direction)
                    and (is_directed or origin != destination)
                ):
                    step = (section.destination, (*way, section))
                    heapq.heappush(frontier, (distance_m + section.length_m, next(order), *step))
        if origin == destination:
            raise InputError(f"{origin!r} is called at twice in a row")
        raise InputError(f"no track leads from {origin!r} to {destination!r} on {listing(lines)}")
