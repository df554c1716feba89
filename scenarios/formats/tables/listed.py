"""Timetables laid out as a list: a row for each call, or for each arrival and each departure."""

import re
from contextlib import suppress
from typing import Any

from ....sim.units import DAY_S, HOUR_S
from .calls import ARRIVAL, DEPARTURE, NO_CALL, STATION, TRIP, mark_of, require_true_times
from .cells import as_printed_clock
from .columns import Column, heading
from .days import require_one_day
from .grids import cell_at
from .matching import Match
from .table import Record, Table

_OF_TRIP = (
    Column("direction", "name", required=False),
    Column("stock", "name", required=False),
    Column("vehicle", "name", ("block", "block id"), required=False),
    Column("controlled", "flag", required=False),
)
TRIP_KEYS = [column.key for column in _OF_TRIP]
CALL_COLUMNS = (
    TRIP,
    STATION,
    ARRIVAL,
    DEPARTURE,
    Column(
        "dwell_s",
        "number",
        units={"s": 1.0, "sec": 1.0, "seconds": 1.0, "min": 60.0},
        required=False,
        synonyms=("dwell", "dwell time", "stop time", "停車時分", "停車時間"),
    ),
    Column("min_dwell_s", "number", required=False),
    Column("service", "name", required=False),
    Column("cancelled", "flag", required=False),
    *_OF_TRIP,
)
_NOT_PLANNED = re.compile("actual|observed|real|previous|old|実績")
_LONGEST_DWELL_S = 2 * HOUR_S


def listed_calls(table: Table) -> list[Record]:
    found = table.match(CALL_COLUMNS)
    times = [match for match in found if match.column in (ARRIVAL, DEPARTURE)]
    clocks = [match.at for match in times if match.spelling.scale is None]
    require_true_times(table, clocks)
    for _, cells in table.rows:
        for index in (i for i in clocks if i < len(cells) and cells[i] in NO_CALL and cells[i]):
            cells[index] = "-"
    # A row with marks in place of all its times is a station that the train passes.
    passes = {"-"}, {"-", ""}
    table.rows = [r for r in table.rows if {cell_at(r[1], i) for i in clocks} not in passes]
    require_one_day(table, by_date=False)
    marks = (index for index in table.unread() if all(map(mark_of, table.cells(index))))
    events = next(marks, None) if len(times) == 1 else None
    if events is not None:
        table.use(events, "arrival or departure")
    elif len(times) < 2:
        _refuse_unread_times(table, times)
    calls = table.read(found, ("trip", "station", "arrival", "departure", "service"))
    return calls if events is None else _joined(table, calls, times[0].column.key, events)


def _joined(table: Table, events: list[Record], key: str, marks: int) -> list[Record]:
    """The calls of a table that has a row for each arrival and another for each departure."""
    calls: list[Record] = []
    latest: dict[str, dict[str, Any]] = {}
    for (row, event), (_, cells) in zip(events, table.rows, strict=True):
        if key in event:
            event[mark_of(cell_at(cells, marks)) or key] = event.pop(key)
        last = latest.get(event["trip"], {})
        if last.get("station") == event["station"] and "departure" not in last:
            last.update(event)
        else:
            latest[event["trip"]] = event
            calls.append((row, event))
    return calls


def _refuse_unread_times(table: Table, times: list[Match]) -> None:
    """Refuse a column of times that may be the arrivals or the departures that the table lacks."""
    for index in table.unread():
        if _NOT_PLANNED.search(heading(table.header[index])) and times:
            continue
        later_s, filled = [], 0
        for row in table.rows:
            if (cell := cell_at(row[1], index)) in NO_CALL:
                continue
            filled += 1
            with suppress(ValueError):
                time_s = as_printed_clock(cell)
                read_s = None
                for at, _, spelling in times:
                    read_s = table.value(row, at, _time, spelling.scale)
                later_s.append((time_s - (read_s or time_s) + DAY_S / 2) % DAY_S - DAY_S / 2)
        if not times and 2 * len(later_s) > filled:
            raise table.refusal(index, "it looks like times", "departure")
        has_arrivals = times and times[0].column is ARRIVAL
        may_be_either = times and heading(table.header[times[0].at]) == "time"
        for key, sign, is_lacking in (
            ("departure", 1, has_arrivals or may_be_either),
            ("arrival", -1, not has_arrivals),
        ):
            fitting = [s for s in later_s if 0 <= sign * s <= _LONGEST_DWELL_S]
            if is_lacking and len(fitting) >= 0.8 * filled and any(fitting):
                raise table.refusal(index, f"it looks like {key}s", key)


def _time(cell: Any) -> float | None:
    return None if cell in NO_CALL else as_printed_clock(cell)
