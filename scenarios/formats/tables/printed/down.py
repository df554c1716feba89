"""Stations down the side, and a column for each trip."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from ..calls import ARRIVAL, DEPARTURE, STATION, TRIP, mark_of, without_mark
from ..columns import heading
from ..grids import Row, cell_at
from ..station_index import StationIndex
from ..table import Table
from .strips import (
    Strip,
    Time,
    has_times,
    heads_distances,
    is_blank,
    is_clock,
    is_station,
    is_station_name,
    station_and_mark,
    warn_of_rows,
)

_MISTYPED_TIME = re.compile(r"\d\d?[.,; ]\d\d")


class _Block(NamedTuple):
    """Stations' rows, under a row of names and perhaps a row of marks."""

    header: list[list[Any]]
    rows: list[Row]

    def cells(self, index: int) -> list[Any]:
        return [cell_at(cells, index) for _, cells in self.rows]


class StripsDown:
    """Blocks may stand below one another, or side by side with a column of stations each."""

    def __init__(
        self, table: Table, rows: list[Row], stations: StationIndex, among_clocks: bool
    ) -> None:
        self._table, self._rows, self._stations = table, rows, stations
        self._among_clocks = among_clocks

    def __iter__(self) -> Iterator[Strip]:
        table, labels = self._table, self._station_columns()
        others = [index for index in table.left_to_reader if index not in labels]
        distances = [index for index in others if heads_distances(table.header[index])]
        whole = _Block([], self._rows)
        distances = [index for index in distances if not any(map(is_clock, whole.cells(index)))]
        table.use_all(labels, "station")
        table.use_all(distances, "distance, which the line gives")
        others = sorted(set(others).difference(distances))
        for label, end in pairwise([*labels, len(table.header)]):
            own = [
                index for index in others if index < end and (index > label or label == labels[0])
            ]
            for block in self._blocks(label, own):
                yield from self._strips(block, label, own) if block.rows else ()

    def _station_columns(self) -> list[int]:
        free, name = self._table.left_to_reader, self._stations.any_name
        labels = [i for i in free if heading(self._table.header[i]) in STATION.headings]
        whole = _Block([], self._rows)
        for index in free:
            cells = whole.cells(index)
            if index in labels or any(map(is_clock, cells)):
                continue
            is_named = sum(is_station_name(cell, self._stations) for cell in cells) > 1
            # Codes beside the names start no block.
            pairs = zip(cells, whole.cells(index - 1), strict=True) if index - 1 in labels else None
            if is_named and not (pairs and all(name(a) in (None, name(b)) for a, b in pairs)):
                labels.append(index)
        return sorted(labels) or free[:1]

    def _blocks(self, label: int, own: list[int]) -> Iterator[_Block]:
        block, notes = _Block([], []), []
        before, is_after_gap = self._rows[0][0] - 1, False
        for row in self._rows:
            name, cells = cell_at(row[1], label), [cell_at(row[1], index) for index in own]
            is_after_gap, before = is_after_gap or row[0] > before + 1, row[0]
            may_head = is_after_gap or not (block.header or block.rows)
            is_heading = heading(name) in STATION.headings or heading(name) in TRIP.headings
            # Trips' numbers look like times that have no colon.
            is_timed = has_times(cells, self._among_clocks) and (self._among_clocks or not may_head)
            is_first = row is self._rows[0]
            if is_station(name, self._stations) or (is_timed and not (is_heading or is_first)):
                # Trips with no names start again where the stations do.
                if is_after_gap and not block.header and name in block.cells(label):
                    yield block
                    block = _Block([], [])
                block.rows.append(row)
            elif all(map(is_blank, cells)) and not (is_heading and any(cells)):
                if not block.rows and any(map(mark_of, cells)):
                    block.header.append(row[1])
                is_after_gap = is_after_gap or bool(block.rows and not any(cells))
                continue
            elif is_heading or may_head or (block.rows and name == ""):
                yield block
                block = _Block([row[1]], [])
            else:
                notes.append(row)
            is_after_gap = False
        warn_of_rows(self._table, notes)
        yield block

    def _strips(self, block: _Block, label: int, own: list[int]) -> Iterator[Strip]:
        table = self._table
        marks = [i for i in own if all(map(is_blank, c := block.cells(i))) and any(map(mark_of, c))]
        timed = [i for i in own if i not in marks and self._is_trip(block.cells(i), i < label)]
        table.use_all(marks, "arrival or departure")
        table.use_all(timed, "times")
        trips = _trip_columns(block.header, timed)
        is_named = any(name != "" for name, _ in trips)
        if not is_named and any(parts[0][1] for _, parts in trips) and table.unread():
            has_trips = any(heading(cell) in TRIP.headings for cell in table.header)
            index, key = (label, "station") if has_trips else (table.unread()[0], "trip")
            cause = f"the table seems to have a row for each call, and no column is headed {key}"
            raise table.refusal(index, cause, key)
        calls, station = [], ""
        for row in block.rows:
            name, mark = station_and_mark(cell_at(row[1], label), self._stations)
            station = station if name == "" else name  # merged over both its times
            calls.append(
                (row, station, mark or mark_of(cell_at(row[1], marks[-1]) if marks else ""))
            )
        for name, parts in trips:
            times = [
                Time(row, index, station, own_mark or mark)
                for row, station, mark in calls
                for index, own_mark in parts
                if not is_blank(cell_at(row[1], index))
            ]
            if times and ((is_named and name == "") or times[0].station == ""):
                raise table.error(times[0].row[0], "a time has no trip or no station beside it")
            yield Strip(name, times, parts[0][0] < label)

    def _is_trip(self, cells: list[Any], is_left_of_stations: bool) -> bool:
        """A trip whose times are all mistyped counts, so that it is refused and not dropped."""
        if all(map(is_blank, cells)) or has_times(cells, self._among_clocks):
            return True
        is_mistyped = any(type(c) is float or _MISTYPED_TIME.fullmatch(str(c)) for c in cells)
        return is_mistyped and not is_left_of_stations


def _trip_columns(
    header: list[list[Any]], indices: list[int]
) -> list[tuple[Any, list[tuple[int, str | None]]]]:
    """Each trip's name, and its one column or its two, each with its mark."""
    trips: list[tuple[Any, list[tuple[int, str | None]]]] = []
    for index in indices:
        name, mark = _name_and_mark(cell_at(header[0], index) if header else "")
        if len(header) > 1:
            mark = mark or mark_of(cell_at(header[-1], index))
        is_second = trips and mark == DEPARTURE.key and trips[-1][1][-1][1] == ARRIVAL.key
        if is_second and name in ("", trips[-1][0]):
            trips[-1][1].append((index, mark))
        else:
            trips.append((name, [(index, mark)]))
    return trips


def _name_and_mark(cell: Any) -> tuple[Any, str | None]:
    for column in (ARRIVAL, DEPARTURE):
        if heading(cell) in column.headings:
            return "", column.key
    # A trip may be called A, or Train D.
    return (cell, None) if re.search(r"(?i)\b[ad]$", str(cell)) else without_mark(cell)
