"""Demand as a table: a row to a flow, a column to a time band, or a matrix."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

from ....sim import InputError
from ....sim.files import PathLike
from ....sim.model.demand import MOST_FLOWS
from .bands import add_ends, as_band, as_hour, is_band
from .cells import as_choice, as_clock, is_total
from .columns import SECONDS, Column, TableFile, heading, missing_columns
from .csv_out import exact_clock, write_csv
from .days import require_one_day
from .grids import MOST_ROWS, Grid, Row, cell_at
from .matching import Match
from .matrices import NOBODY, matrix_flows
from .printed.strips import is_station_name
from .reader import read_table
from .sizes import has_more_numbers
from .station_index import StationIndex
from .table import Record, Table

_WIDEST_LIST = 100
# These three are headings as `heading` reduces them.
_HOURS = ("hour", "hourofday", "hourbeginning", "starthour", "fromhour", "hr", "時", "時間帯")
_END_HOURS = ("endhour", "tohour", "hourend", "hourending")
_BANDS = ("period", "time", "timeperiod", "timeband", "timeslot", "時間帯")
_CLOCK_BAND = re.compile(r"[:：時]|\d ?[ap]m|^\d\d[0134][05]\D+\d{4}$", re.IGNORECASE)
_DURATION = re.compile("travel|journey|duration|ride|run|trip|wait|headway|mean|av[eg]|所要|fahr")


_BandOf = Callable[[Any], Any]
"""Gives the times for a band's name, and any other cell as it is."""


def _stations(*words: str) -> tuple[str, ...]:
    return tuple(word + end for word in words for end in ("", "station", "stop", "code", "name"))


_PAIR = (
    Column(
        "origin",
        "name",
        ("from", "origin station", "from station", "発駅", "乗車駅"),
        synonyms=(*_stations("origin", "orig", "entry", "boarding", "from"), "出発駅", "入場駅"),
    ),
    Column(
        "destination",
        "name",
        ("to", "destination station", "to station", "着駅", "降車駅"),
        synonyms=(*_stations("destination", "dest", "exit", "alighting", "to"), "到着駅", "出場駅"),
    ),
)
_FLOWS = (
    *_PAIR,
    Column(
        "passengers",
        "count",
        ("riders", "trips", "journeys", "count", "人数", "人員"),
        synonyms=("pax", "ridership", "demand", "flow", "volume", "trip count", "乗客数"),
    ),
    Column(
        "start",
        "clock",
        ("start", "start time"),
        SECONDS,
        False,
        synonyms=("from", "from time", "band start", "period start", "開始"),
    ),
    Column(
        "end",
        "clock",
        ("end", "end time"),
        SECONDS,
        False,
        synonyms=("to", "to time", "until", "band end", "period end", "終了"),
    ),
)


def read_flows(
    file: TableFile,
    stations: StationIndex,
    rows_are: str | None = None,
    bands: Mapping[str, str] | None = None,
) -> tuple[Table, list[Record]]:
    """The flows that carry someone. A station that is not known keeps the table's name for it.

    `rows_are` says what a matrix's rows are, and `bands` gives the times of bands with names.
    """
    times = {as_choice(name): band for name, band in (bands or {}).items()}

    def band_of(cell: Any) -> Any:
        return times.get(as_choice(cell), cell) if times else cell

    def has_band_columns(cells: list[Any]) -> bool:
        return not missing_columns(cells, _PAIR) and any(is_band(band_of(c)) for c in cells)

    def is_other_header(cells: list[Any]) -> bool:
        return has_band_columns(cells) or sum(cell in stations for cell in cells[1:]) > 1

    def is_sum(name: str) -> bool:
        return is_total(name) and name not in stations

    most_rows = MOST_ROWS if file.where else MOST_FLOWS
    table = read_table(
        file,
        _FLOWS,
        is_other_header,
        usual_sheet="weekday",
        most_rows=most_rows,
        check_size=_check_size,
    )
    if not missing_columns(table.header, _FLOWS):
        records = _listed_flows(table, band_of)
    elif has_band_columns(table.header):
        records = _flows_by_band(table, band_of)
    else:
        if any(c not in NOBODY and is_station_name(c, stations) for c in table.rows[0][1][1:]):
            read_table(file, _FLOWS)  # a list was taken for a matrix; this says what it lacks
        records, rows_are = matrix_flows(table, stations, rows_are), None
    if rows_are is not None:
        raise InputError(f"{table.source}: rows is a key for a matrix, and this table is a list")
    flows = []
    for row, flow in records:
        if flow["passengers"] == 0 or is_sum(flow["origin"]) or is_sum(flow["destination"]):
            continue
        try:
            for key in ("origin", "destination"):
                flow[key] = stations.find(flow[key]) or flow[key]
        except ValueError as error:
            raise table.error(row, error) from None
        flows.append((row, flow))
    return table, flows


def _check_size(grid: Grid, header: Row) -> None:
    if len(header[1]) > _WIDEST_LIST and has_more_numbers(grid, header[0], MOST_FLOWS):
        raise InputError(f"{grid.source}: more than the limit of {MOST_FLOWS:,} flows")


def _listed_flows(table: Table, band_of: _BandOf) -> list[Record]:
    bands = _band_column(table, band_of)
    found = table.match(_FLOWS)
    keys = {match.column.key for match in found}
    is_hourly = False
    if bands is None and "start" not in keys and (start := _start_column(table)):
        is_hourly = heading(table.header[start.at]) in _HOURS
        found.append(start)
        for index in (i for i in table.unread() if heading(table.header[i]) in _END_HOURS):
            found.append(table.take(index, Column("end", as_hour, required=False), "end"))
            keys.add("end")
    require_one_day(table, by_date=True)
    found += [bands] if bands else []
    identity = ("origin", "destination", "start", "end", "band")
    records = table.read(found, identity, is_final=False)
    for _, values in records:
        if "band" in values:
            values["start"], values["end"] = values.pop("band")
    if bands is None and "end" not in keys:
        add_ends(table, records, is_hourly)
    table.account("a row for each flow", (values for _, values in records))
    return records


def _band_column(table: Table, band_of: _BandOf) -> Match | None:
    """The column that holds time bands, whatever its heading, unless others give the times."""
    if not {heading(cell) for cell in table.header}.isdisjoint({"end", "endtime", "ends"}):
        return None
    for index in table.unread():
        text, first = heading(table.header[index]), next(table.cells(index))
        # Zones and fares are written 1-2 too.
        may_be_band = text in _BANDS + _HOURS or _CLOCK_BAND.search(str(first))
        if (may_be_band or band_of(first) != first) and is_band(band_of(first)):
            column = Column("band", lambda cell: as_band(band_of(cell)), required=False)
            return table.take(index, column, "start and end")
    return None


def _start_column(table: Table) -> Match | None:
    """The column of hours or times at which the bands start. Other columns of times are refused."""
    for index in table.unread():
        text, cells = heading(table.header[index]), set(table.cells(index))
        if text in _HOURS:
            return table.take(index, Column("start", as_hour, required=False), "start")
        are_times = False
        with suppress(ValueError):
            are_times = all(type(cell) is not float and as_clock(cell) >= 0 for cell in cells)
        if text in _BANDS:
            if are_times:
                return table.take(index, Column("start", "clock", required=False), "start")
            cause = (
                'it may name time bands, whose times go in bands = { "AM" = "07:00-10:00", ... }'
            )
            raise table.refusal(index, cause)
        if text in _END_HOURS and not any(heading(c) in _HOURS for c in table.header):
            raise table.refusal(index, "it gives the ends of bands that have no starts")
        if are_times and not _DURATION.search(text):
            raise table.refusal(index, "it looks like the starts of time bands", "start")
    return None


def _flows_by_band(table: Table, band_of: _BandOf) -> list[Record]:
    found = table.match(_PAIR)
    headed = {index: band_of(table.header[index]) for index in table.unread()}
    bands = {index: as_band(band) for index, band in headed.items() if is_band(band)}
    for index in headed:
        if index in bands or is_total(table.header[index]):
            table.use(index, "passengers in this band" if index in bands else "totals")
    require_one_day(table, by_date=True)
    pairs = table.read(found, ("origin", "destination"), is_final=False)
    table.settle_decimal_mark(list(bands))
    records: list[Record] = [
        (row[0], pair | {"passengers": table.value(row, i, "count"), "start": start, "end": end})
        for row, (_, pair) in zip(table.rows, pairs, strict=True)
        for i, (start, end) in bands.items()
        if cell_at(row[1], i) not in NOBODY
    ]
    table.account("a column for each time band", (values for _, values in records))
    return records


def write_flows(path: PathLike, flows: Iterable[Mapping[str, Any]]) -> None:
    """Write flows, a row each."""
    flows = list(flows)
    times = [key for key in ("start", "end") if any(key in flow for flow in flows)]
    keys = ["origin", "destination", "passengers"]
    rows = (
        [flow[key] for key in keys] + [exact_clock(flow[k]) if k in flow else None for k in times]
        for flow in flows
    )
    write_csv(path, keys + times, rows)
