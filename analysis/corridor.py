"""A path across the railway, along which every train on its track can be placed."""

from dataclasses import dataclass

import numpy as np

from ..sim import Line
from ..sim.arrays import Table
from .places import Places
from .trace import Trace

_NEAR_M = 0.5
# A further diagram is worth drawing if it adds this share of the track.
_LEAST_NEW_SHARE = 0.03


@dataclass(frozen=True)
class Stretch:
    """Part of a line, and where `from_m` lies on the corridor."""

    line: int
    from_m: float
    to_m: float
    start_m: float

    def place(self, lines: Table, positions_m: Table) -> Table:
        """Each position's distance along the corridor; NaN where it is not on this stretch."""
        run_m = (positions_m - self.from_m) * np.sign(self.to_m - self.from_m)
        inside = (run_m >= -_NEAR_M) & (run_m <= abs(self.to_m - self.from_m) + _NEAR_M)
        return np.where((lines == self.line) & inside, self.start_m + run_m, np.nan)


@dataclass(frozen=True)
class Corridor:
    name: str
    stretches: list[Stretch]
    station_names: list[str]
    station_positions_m: list[float]


def corridor_of(trace: Trace, line: str | None = None, trip: str | None = None) -> Corridor:
    """A line, or the way of a trip."""
    return _trip_corridor(trace, trip or "") if line is None else _line_corridor(trace, line)


def stations_along(line: Line) -> list[tuple[str, float]]:
    """A line's stations and their positions. A ring's first station stands at both ends."""
    marks = [(station.name, station.position_m) for station in line.stations]
    return marks if line.ring_length_m is None else [*marks, (marks[0][0], line.end_m)]


def _line_corridor(trace: Trace, name: str) -> Corridor:
    number, line = trace._number("line", name), trace.scenario.lines[name]
    names, positions_m = zip(*stations_along(line), strict=True)
    whole = Stretch(number, line.start_m, line.end_m, line.start_m)
    return Corridor(f"Line {name}", [whole], list(names), list(positions_m))


def _trip_corridor(trace: Trace, trip: str) -> Corridor:
    """The way that one trip takes, over any number of lines. Round a ring, it is one lap."""
    stretches = _stretches(trace, Places(trace), trace._number("trip", trip))
    lines = list(trace.scenario.lines.values())
    on_one_line = len({stretch.line for stretch in stretches}) == 1
    lap_m = lines[stretches[0].line].ring_length_m if on_one_line else None
    marks: dict[int, tuple[str, float]] = {}
    for stretch in stretches:
        for name, on_line_m in stations_along(lines[stretch.line]):
            at_m = float(stretch.place(np.array(stretch.line), np.array(on_line_m)))
            if not np.isnan(at_m) and (lap_m is None or at_m <= lap_m + _NEAR_M):
                marks[round(at_m)] = name, at_m
    names, positions_m = zip(*(marks[key] for key in sorted(marks)), strict=True)
    return Corridor(f"{names[0]} to {names[-1]}", stretches, list(names), list(positions_m))


def main_ways(trace: Trace, most: int) -> list[dict[str, str]]:
    """The lines or trips whose diagrams together show the most track, as keyword arguments."""
    places, names = Places(trace), trace._names("lines")
    ran = np.flatnonzero(~trace.trips["cancelled"].to_numpy())
    _, firsts, counts = np.unique(places.route_of_trip[ran], return_index=True, return_counts=True)
    lengths_m = [line.end_m - line.start_m for line in trace.scenario.lines.values()]
    ways = []
    for trip in ran[firsts[np.argsort(-counts, kind="stable")]].tolist():
        stretches = _stretches(trace, places, trip)
        if len({stretch.line for stretch in stretches}) > 1:
            ways.append(({"trip": str(trace.trips["name"][trip])}, _track(stretches)))
        else:
            line = trace.scenario.lines[names[stretches[0].line]]
            whole = Stretch(stretches[0].line, line.start_m, line.end_m, 0.0)
            ways.append(({"line": names[whole.line]}, _track([whole])))
    chosen, shown = [], set()
    while ways and len(chosen) < most:
        way, track = max(ways, key=lambda each: len(each[1] - shown))
        if chosen and 100 * len(track - shown) < _LEAST_NEW_SHARE * sum(lengths_m):
            break
        chosen.append(way)
        shown |= track
    return chosen or [{"line": names[0]}]


def _stretches(trace: Trace, places: Places, trip: int) -> list[Stretch]:
    own = np.flatnonzero(places.route == places.route_of_trip[trip])
    calls_m = trace.stops["position_m"].to_numpy()[trace.stops["trip"].cat.codes == trip]
    ends_m = np.append(places.position_m[own[1:]], calls_m.max(initial=0.0))
    columns = (
        places.line[own],
        places.line_position_m[own],
        places.along_line_m(own, ends_m),
        places.position_m[own],
    )
    return [Stretch(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def _track(stretches: list[Stretch]) -> set[tuple[int, int]]:
    """The hundred-metre pieces of line that the stretches cover."""
    ends = ((s.line, *sorted((round(s.from_m / 100), round(s.to_m / 100)))) for s in stretches)
    return {(line, piece) for line, low, high in ends for piece in range(low, high)}
