"""Stations across the top, and a row for each trip."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from ..calls import TRIP, mark_of
from ..columns import heading
from ..grids import Row, cell_at
from ..station_index import StationIndex
from ..table import Table
from .strips import (
    Strip,
    Time,
    has_times,
    heads_distances,
    heads_stations,
    is_blank,
    is_clock,
    is_station,
    station_and_mark,
    warn_of_rows,
)


def strips_across(
    table: Table, rows: list[Row], stations: StationIndex, among_clocks: bool
) -> Iterator[Strip]:
    """Each row of stations starts a block, as for the other direction."""
    starts = [index for index, (_, cells) in enumerate(rows) if heads_stations(cells, stations)]
    for start, end in pairwise([*starts, len(rows)]):
        trips, others, marks = [], [], []
        for row in rows[start + 1 : end]:
            if heads_distances(row[1][0]) and not any(map(is_clock, row[1])):
                continue
            (trips if has_times(row[1], among_clocks) else others).append(row)
        for _, cells in others:
            marks = cells if all(map(is_blank, cells[1:])) and len(cells) > 1 else marks
        warn_of_rows(table, others)
        timed, names = _columns(table, rows[start][1], marks, trips, stations, among_clocks)
        for row in trips:
            times = [
                Time(row, index, station, mark)
                for index, (station, mark) in timed.items()
                if not is_blank(cell_at(row[1], index))
            ]
            name = "" if names is None else cell_at(row[1], names)
            if times and ((names is not None and name == "") or "" in (t.station for t in times)):
                raise table.error(row[0], "a time has no trip or no station beside it")
            yield Strip(name, times)


def _columns(
    table: Table,
    header: list[Any],
    marks: list[Any],
    trips: list[Row],
    stations: StationIndex,
    among_clocks: bool,
) -> tuple[dict[int, tuple[Any, str | None]], int | None]:
    """Each column of times with its station and its mark, and the column of the trips' names."""
    free = table.left_to_reader
    names = next((i for i in free if heading(cell_at(header, i)) in TRIP.headings), None)
    timed: dict[int, tuple[Any, str | None]] = {}
    for index in (index for index in free if index != names):
        station, mark = station_and_mark(cell_at(header, index), stations)
        mark = mark or mark_of(cell_at(marks, index))
        cells = [cell for _, row in trips if (cell := cell_at(row, index)) != ""]
        if station == "" and mark and index - 1 in timed:  # merged over both its times
            station = timed[index - 1][0]
        is_known = is_station(station, stations)
        is_misspelt = station != "" and all(is_clock(cell) or is_blank(cell) for cell in cells)
        if index == free[0] and names is None and cells and not (is_known or is_misspelt):
            names = index
        elif is_known or has_times(cells, among_clocks):
            timed[index] = station, mark
    table.use_all(timed, "times")
    table.use_all([] if names is None else [names], "trip")
    return timed, names
