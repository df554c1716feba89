"""Finding a printed timetable's header, and turning its strips into calls."""

import re
from itertools import count, pairwise
from typing import Any

from .....sim.units import DAY_S
from ..calls import STATION, TRIP, require_true_times
from ..cells import as_name, as_printed_clock
from ..columns import heading
from ..days import require_one_day, require_one_day_in_titles
from ..grids import first_filled
from ..station_index import StationIndex
from ..table import Record, Table
from .across import strips_across
from .down import StripsDown
from .strips import Strip, heads_distances, heads_stations, is_clock, is_station, is_station_name


def is_header(stations: StationIndex, cells: list[Any]) -> bool:
    labels = [cell for cell in cells if cell != "" and not heads_distances(cell)]
    if labels and heading(labels[0]) in STATION.headings:
        return len(labels) > 1
    if len(labels) > 1 and heading(labels[0]) in TRIP.headings:
        are_numbers = all(re.search(r"\d", str(cell)) for cell in labels[1:])
        return are_numbers or heads_stations(cells, stations)
    return heads_stations(cells, stations)


def is_station_row(stations: StationIndex, cells: list[Any]) -> bool:
    if is_station(first_filled(cells), stations):
        return len(cells) > 1
    return any(map(is_clock, cells)) and any(is_station_name(cell, stations) for cell in cells)


def printed_calls(table: Table, stations: StationIndex) -> list[Record]:
    """The calls, trip by trip. Trips without names are numbered, after the file's name."""
    rows = [(table.header_row, table.header), *table.rows]
    among_clocks = any(is_clock(cell) for _, cells in table.rows for cell in cells)
    is_across = heading(table.header[0]) not in STATION.headings
    is_across = is_across and heads_stations(table.header, stations)
    read = strips_across if is_across else StripsDown
    strips = [strip for strip in read(table, rows, stations, among_clocks) if strip.times]
    if not strips:
        raise table.error(table.header_row, "there are no times under this header")
    require_one_day(table, by_date=False)
    require_one_day_in_titles(table, {time.row[0] for strip in strips for time in strip.times})
    require_true_times(table, sorted({time.column for strip in strips for time in strip.times}))
    stem = "-".join(filter(None, (table.file.path.stem, table.file.sheet)))
    numbers, records, seen = count(1), [], set()
    for strip in strips:
        row = strip.times[0].row[0]
        try:
            name = as_name(strip.name) or f"{stem}-{next(numbers)}"
        except ValueError as error:
            raise table.error(row, error) from None
        if name in seen:
            raise table.error(row, f"more than one trip is named {name!r}")
        seen.add(name)
        records += _calls(table, name, strip)
    layout = "a row for each trip" if is_across else "a column for each trip"
    table.account(layout, (call for _, call in records))
    return records


def _calls(table: Table, name: str, strip: Strip) -> list[Record]:
    """A station that is given twice has both its times."""
    timed = [(time, table.value(time.row, time.column, as_printed_clock)) for time in strip.times]
    drops_s = [(before - after) % DAY_S for (_, before), (_, after) in pairwise(timed)]
    # Times that fall mean a trip the other way. With only two stations, they may as well be a slip.
    may_be_reversed = strip.may_run_upwards or len({time.station for time in strip.times}) > 2
    if may_be_reversed and any(drops_s) and max(drops_s) < DAY_S / 4:
        timed = [(time._replace(mark=None), time_s) for time, time_s in reversed(timed)]
    calls: list[Record] = []
    for time, time_s in timed:
        last = calls[-1][1] if calls else {}
        if last.get("station") == time.station:
            last.update(arrival=last.get("arrival", last.get("departure")), departure=time_s)
        else:
            call = {"trip": name, "station": time.station, time.mark or "departure": time_s}
            calls.append((time.row[0], call))
    return calls
