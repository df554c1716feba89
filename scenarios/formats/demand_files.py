"""Replaces the demand's reference to a table with the flows in it."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...sim import InputError, Station
from ...sim.errors import InputWarning, listing, unknown
from ...sim.model.demand import Flow
from .errors import located
from .references import TABLE_KEYS, Keys
from .tables.bands import is_band
from .tables.columns import TableFile
from .tables.demand import read_flows
from .tables.matrices import ROW_CHOICES
from .tables.station_index import StationIndex
from .tables.table import Record, Table

_UNKNOWN_STATIONS = ("error", "skip", "unserved")


def with_flows(given: Keys, stations: Sequence[Station], others: Any, source: Path) -> Keys:
    """The demand's keys, with `flows` in place of those that say how to read the table.

    `others` is the scenario's `other_stations`, which the table may name though no line has them.
    """
    demand = dict(given)
    reference = {key: demand.pop(key) for key in TABLE_KEYS if key in demand}
    with located(source):
        policy = _pop_choice(demand, "unknown_stations", _UNKNOWN_STATIONS) or "error"
        rows_are, bands = _pop_choice(demand, "rows", ROW_CHOICES), demand.pop("bands", {})
        if not (isinstance(bands, dict) and all(is_band(str(band)) for band in bands.values())):
            raise InputError('demand.bands: expected { "name" = "07:00-10:00", ... }')
        index = StationIndex([*stations, *_other_stations(others)])
    on_line = {station.name for station in stations}
    with located(f"{source}: demand.file"):
        file = TableFile.parse(reference, "demand", source.parent)
        table, flows = read_flows(file, index, rows_are, bands)
        outside = _first_rows_outside(flows, on_line)
        if policy == "error":
            _refuse_unknown(
                table, {n: row for n, row in outside.items() if n not in others}, on_line
            )
        if policy == "skip":
            flows = [(row, f) for row, f in flows if {f["origin"], f["destination"]} <= on_line]
        elif outside:
            demand.setdefault("outside_stations", list(outside))
        if not flows:
            raise InputError(f"{table.source}: nobody travels between the scenario's stations")
        checked = [Flow.parse(flow, table.place(row)) for row, flow in flows]
    if "flows" in demand:
        warnings.warn(
            f"{source}: demand.file: the flows in {table.source} are not used, since demand.flows "
            "is given too; remove that key, or replace both with --set 'demand={ file = \"...\" }'",
            InputWarning,
            stacklevel=2,
        )
    return {"flows": checked} | demand


def _pop_choice(demand: Keys, key: str, choices: Sequence[str]) -> str | None:
    if (choice := demand.pop(key, None)) not in (None, *choices):
        raise InputError(f"demand.{key}: {unknown('choice', str(choice), choices)}")
    return choice


def _other_stations(others: Any) -> list[Station]:
    if not isinstance(others, dict):
        raise InputError('other_stations: expected { "name" = ["code", ...] }')
    return [
        Station.parse({"name": name, "position_m": 0, "codes": codes}, "other_stations")
        for name, codes in others.items()
    ]


def _first_rows_outside(flows: Sequence[Record], on_line: set[str]) -> dict[str, int]:
    """Each station that is on no line, with the first row that names it."""
    first_rows: dict[str, int] = {}
    for row, flow in flows:
        for name in (flow["origin"], flow["destination"]):
            if name not in on_line:
                first_rows.setdefault(name, row)
    return first_rows


def _refuse_unknown(table: Table, first_rows: Mapping[str, int], on_line: set[str]) -> None:
    if not (names := list(first_rows)):
        return
    cause = unknown("station", names[0], on_line)
    if len(names) > 1:
        cause = f"{len(names)} stations are not in the scenario: {listing(names, 40)}"
    raise table.error(
        first_rows[names[0]],
        f"{cause}\nto leave their passengers out, set demand.unknown_stations to "
        '"skip"; to count them as unserved, to "unserved"',
    )
