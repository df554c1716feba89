"""Tables of stations, gradients, speed limits, curves, tunnels and tractive effort."""

import math
from collections.abc import Sequence
from typing import Any

from ....sim.errors import unknown
from ....sim.files import PathLike
from ....sim.model.base import Row
from ....sim.model.line import SHORTEST_SECTION_M, Curve, Gradient, SpeedLimit, Station, Tunnel
from ....sim.model.stock import EffortPoint
from ..text import folded
from .chainage import METRES, OTHER_METRES, join_minor_units, position_column
from .columns import Column, TableFile
from .csv_out import write_csv
from .matching import Match
from .ranges import (
    FROM,
    LENGTH,
    PLACE_SYNONYMS,
    PLACE_WORDS,
    TO,
    Extent,
    Profile,
    is_falling,
    profile_rows,
)
from .reader import read_table
from .slopes import GRADIENT, apply_senses, find_senses, spell_out_ratios
from .table import Record, Table

CODE_SEPARATOR = "|"
STATION_WORDS = ("station", "station name", "stop", "stop name", "駅", "駅名")
STATION_SYNONYMS = ("location", "timing point", "bahnhof", "halt", "gare", "estación", "停車場")
MOST_STATIONS = 5000

_JUNCTIONS = ("flat", "flying", "none")
NO_LIMIT_KMH = 700
"""The highest limit that a line may have, which stands for none."""


def _read_straight(cell: str, _unit: str) -> float | None:
    return 0.0 if folded(cell) in ("straight", "tangent", "∞", "inf", "infinity", "直線") else None


def _as_junction(cell: Any) -> str:
    if (word := folded(str(cell))) not in _JUNCTIONS:
        raise ValueError(unknown("junction", word, _JUNCTIONS))
    return word


POSITION = position_column("position_m", (*PLACE_WORDS, ""), PLACE_SYNONYMS)
_STATIONS = (
    Column("name", "name", STATION_WORDS, synonyms=STATION_SYNONYMS),
    POSITION,
    Column("platforms", "number", required=False),
    Column("codes", "name", ("code", "stop id", "station code"), required=False),
    Column("latitude_deg", "number", required=False),
    Column("longitude_deg", "number", required=False),
    Column("passing_loop", "flag", required=False, synonyms=("loop", "crossing loop", "交換設備")),
    Column("junction", _as_junction, required=False, synonyms=("junction type",)),
    Column("sidings", "number", required=False, synonyms=("stabling sidings", "留置線")),
    Column(
        "platform_length_m",
        "number",
        units=METRES,
        required=False,
        synonyms=("platform length", "loop length", "ホーム長", "有効長"),
        other_units=OTHER_METRES,
    ),
)
_SPEED = Column(
    "speed_kmh",
    "number",
    ("speed", "limit", "speed limit", "制限速度", "速度"),
    {"kmh": 1.0, "mph": 1.609344, "mps": 3.6},
    synonyms=("", "v", "vmax", "max speed", "line speed", "permissible speed", "psr", "最高速度"),
)
_RADIUS = Column(
    "radius_m",
    "number",
    ("radius", "curve radius", "曲線半径", "半径"),
    METRES,
    synonyms=("r",),
    other_units=OTHER_METRES,
    notation=_read_straight,
)
_FORCE = Column(
    "force_kn", "number", ("force", "effort", "tractive effort", "引張力"), {"kn": 1.0, "n": 1e-3}
)
_OF_TUNNEL = (
    Column("air_factor", "number", ("tunnel factor", "drag factor", "factor"), required=False),
    Column(
        "cross_section_m2",
        "number",
        ("cross section", "cross sectional area", "area", "断面積"),
        {"m2": 1.0, "sqm": 1.0},
        required=False,
    ),
)
_PROFILES: dict[str, tuple[type[Row], Column, Profile]] = {
    "gradients": (Gradient, GRADIENT, Profile(GRADIENT.key, 0.0, is_signed=True)),
    "speed_limits": (SpeedLimit, _SPEED, Profile(_SPEED.key, NO_LIMIT_KMH)),
    "curves": (Curve, _RADIUS, Profile(_RADIUS.key, 0.0)),
}


def read_rows(key: str, file: TableFile, extent: Extent) -> list[Any]:
    """The checked rows of the table that a line's or a stock's key names."""
    if key in _PROFILES:
        return _read_profile(file, *_PROFILES[key], extent)
    readers = {
        "stations": _read_stations,
        "tunnels": _read_tunnels,
        "tractive_effort": _read_effort,
    }
    return readers[key](file)


def _read_effort(file: TableFile) -> list[EffortPoint]:
    table = read_table(file, (_SPEED, _FORCE))
    records = table.records((_SPEED, _FORCE), identity=[_SPEED.key])
    records = records[:: -1 if is_falling(table, records, _SPEED.key) else 1]
    return [EffortPoint.parse(values, table.place(row)) for row, values in records]


def _read_stations(file: TableFile) -> list[Station]:
    table = read_table(file, _STATIONS, most_rows=MOST_STATIONS)
    join_minor_units(table, _STATIONS)
    records = table.records(_STATIONS, identity=["name"])
    records = records[:: -1 if is_falling(table, records, POSITION.key) else 1]
    rows: dict[str, int] = {}
    before_m = -math.inf
    for row, values in records:
        name = values["name"]
        if rows.setdefault(name, row) != row:
            cause = f"{name!r} is on row {rows[name]} too; to close a ring, give ring_length_m"
            raise table.error(row, cause)
        if values["position_m"] - before_m < SHORTEST_SECTION_M:
            cause = f"is under {SHORTEST_SECTION_M:g} m from the station before it"
            raise table.error(row, f"{name!r} {cause}; for kilometres, write position_km")
        before_m = values["position_m"]
        if values.get("platform_length_m") == 0:  # a loop with no platform
            del values["platform_length_m"]
        if "codes" in values:
            values["codes"] = [code.strip() for code in values["codes"].split(CODE_SEPARATOR)]
    return [Station.parse(values, table.place(row)) for row, values in records]


def _match_ranges(table: Table, columns: Sequence[Column]) -> list[Match]:
    """The starts, then `columns`, and the ends or else the lengths."""
    join_minor_units(table, (FROM, TO, LENGTH))
    found = table.match((FROM, *columns, TO))
    return found if found[-1].column is TO else found + table.match([LENGTH])


def _read_profile(
    file: TableFile, model: type[Row], column: Column, profile: Profile, extent: Extent
) -> list[Row]:
    table = read_table(file, (FROM, column))
    if column is GRADIENT:
        spell_out_ratios(table)
    found = _match_ranges(table, [column])
    senses = find_senses(table, found[1].at) if column is GRADIENT else None
    records = table.read(found, identity=[FROM.key], is_final=False)
    if senses is not None:
        apply_senses(table, senses, records)
    records = profile_rows(table, records, profile, extent, found[0].spelling.scale or 1.0)
    table.account("each row holds up to the next", (values for _, values in records))
    return [model.parse(values, table.place(row)) for row, values in records]


def _read_tunnels(file: TableFile) -> list[dict[str, Any]]:
    """Rows with an `air_factor`, or with a `cross_section_m2` that has yet to become one."""
    table = read_table(file, [FROM])
    records: list[Record] = table.read(_match_ranges(table, _OF_TUNNEL), identity=[FROM.key])
    for row, values in records:
        if not values.keys() & {"to_m", "length_m"}:
            raise table.error(row, "a tunnel needs to_m or length_m")
        if not (values.get("air_factor") or values.get("cross_section_m2", 0) > 0):
            raise table.error(row, "a tunnel needs air_factor or cross_section_m2")
        end_m = values.get("to_m", values["from_m"] + values.pop("length_m", 0))
        values["from_m"], values["to_m"] = sorted((values["from_m"], round(end_m, 6)))
        if "air_factor" in values:
            values.pop("cross_section_m2", None)
            Tunnel.parse(values, table.place(row))
    return sorted((values for _, values in records), key=lambda values: values["from_m"])


def write_line_table(path: PathLike, rows: Sequence[Row]) -> None:
    """Write rows as `read_rows` reads them, without the columns that no row uses."""
    keys = [
        key for key in type(rows[0]).model_fields if any(key in r.model_fields_set for r in rows)
    ]
    cells = ((getattr(row, key) for key in keys) for row in rows)
    joined = ([CODE_SEPARATOR.join(c) if isinstance(c, tuple) else c for c in row] for row in cells)
    write_csv(path, keys, joined)
