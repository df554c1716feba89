"""What both layouts share. A strip is the column or the row that holds one trip's times."""

import datetime
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ..calls import NO_CALL, STATION, mark_of, without_mark
from ..columns import heading
from ..grids import UNSAVED, Row, first_filled
from ..lines import POSITION
from ..station_index import StationIndex
from ..table import Table

_WITH_COLON = re.compile(r"\d[:：h時]\d\d")
_DIGITS = re.compile(r"\d{1,2}[ .]?\d\d(?:\d\d)?½?")


class Time(NamedTuple):
    row: Row
    column: int
    station: Any
    mark: str | None
    """`arrival` or `departure`, if the table says."""


class Strip(NamedTuple):
    name: Any
    times: list[Time]
    may_run_upwards: bool = False


def is_clock(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell == UNSAVED or bool(_WITH_COLON.search(cell))
    return isinstance(cell, datetime.time | datetime.timedelta | datetime.datetime)


def is_blank(cell: Any) -> bool:
    return cell in NO_CALL or mark_of(cell) is not None


def heads_distances(cell: Any) -> bool:
    text = heading(cell)
    return text not in STATION.headings and (text in POSITION.headings or "kilomet" in text)


def has_times(cells: Iterable[Any], among_clocks: bool) -> bool:
    """Whether any cell is meant as a time. Among clock times, bare digits are something else."""
    if among_clocks:
        return any(map(is_clock, cells))
    return any(type(cell) is float or _DIGITS.fullmatch(str(cell)) for cell in cells)


def station_and_mark(cell: Any, stations: StationIndex) -> tuple[Any, str | None]:
    return (cell, None) if cell in stations else without_mark(cell)


def is_station(cell: Any, stations: StationIndex) -> bool:
    return cell != "" and station_and_mark(cell, stations)[0] in stations


def is_station_name(cell: Any, stations: StationIndex) -> bool:
    """As `is_station`, but not a number, which is a station's code only by chance."""
    return isinstance(cell, str) and not cell.isdigit() and is_station(cell, stations)


def heads_stations(cells: Sequence[Any], stations: StationIndex) -> bool:
    if any(map(is_clock, cells)):
        return False
    names = {stations.any_name(station_and_mark(cell, stations)[0]) for cell in cells}
    return len(names - {None}) > 1


def warn_of_rows(table: Table, rows: Iterable[Row]) -> None:
    """Name the rows without times, but for titles and marks."""
    for number, cells in rows:
        if sum(not is_blank(cell) for cell in cells) > 1:
            table.warn(number, f"not read: {first_filled(cells)!r} has no times")
