"""Replaces each reference to a file in a scenario with what the file says.

The table readers are slow to import, so each is imported only when a scenario needs it.
"""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ...sim import InputError, Line, Station
from . import railtoolkit, ttobench
from .documents import read_toml
from .errors import located
from .references import LINE_TABLES, STOCK_TABLES, TARIFF_TABLES, Keys, is_reference, path_in
from .tunnels import TunnelDrag, with_air_factors

_STOCK_READERS: dict[str, Callable[[Path], Keys]] = {
    ".json": ttobench.read_train,
    ".yaml": railtoolkit.read_train,
    ".yml": railtoolkit.read_train,
    ".toml": lambda path: _with_tables(read_toml(path), STOCK_TABLES, path, ""),
}
_LINE_READERS: dict[str, Callable[[Path, str], Keys]] = {
    ".json": ttobench.read_track,
    ".yaml": railtoolkit.read_path,
    ".yml": railtoolkit.read_path,
    ".toml": lambda path, _: _with_tables(read_toml(path), LINE_TABLES, path, ""),
}


def _reader(path: Path, readers: dict[str, Any]) -> Any:
    if path.suffix.lower() not in readers:
        raise InputError(f"{path}: expected a file that ends in {', '.join(readers)}")
    return readers[path.suffix.lower()]


def stock_keys(path: Path) -> Keys:
    return _reader(path, _STOCK_READERS)(path)


def line_keys(path: Path, name: str) -> Keys:
    return with_air_factors(_reader(path, _LINE_READERS)(path, name), None, str(path))


def include_files(data: Keys, source: Path) -> Keys:
    """The scenario's data with nothing left in other files. Keys beside `file` override it."""
    resolved = dict(data)
    for group, readers, tables in (
        ("stock", _STOCK_READERS, STOCK_TABLES),
        ("lines", _LINE_READERS, LINE_TABLES),
    ):
        for name, entry in _entries(data, group):
            keys = dict(entry)
            if "file" in keys:
                with located(f"{source}: {group}.{name}.file"):
                    path = path_in(source.parent, keys.pop("file"))
                    arguments = (path, name) if group == "lines" else (path,)
                    keys = _reader(path, readers)(*arguments) | keys
            keys = _with_tables(keys, tables, source, f"{group}.{name}.")
            if group == "lines" and keys.get("tunnels"):
                drag = _tunnel_drag(data, name, source)
                keys = with_air_factors(keys, drag, f"{source}: lines.{name}")
            resolved[group] = resolved[group] | {name: keys}
    _include_trips(resolved, source)
    _include_demand(resolved, source)
    _include_tariff(resolved, source)
    return resolved


def _include_trips(data: Keys, source: Path) -> None:
    tabled = {name: s for name, s in _entries(data, "services") if is_reference(s.get("trips"))}
    if tabled:
        from .trip_files import with_trips

        stations, stock = _stations(data, source), dict(_entries(data, "stock"))
        data["services"] = data["services"] | with_trips(tabled, stations, stock, source)


def _include_demand(data: Keys, source: Path) -> None:
    others = data.pop("other_stations", {})
    if isinstance(demand := data.get("demand"), dict) and "file" in demand:
        from .demand_files import with_flows

        data["demand"] = with_flows(demand, _stations(data, source), others, source)


def _include_tariff(data: Keys, source: Path) -> None:
    for key in TARIFF_TABLES:
        if isinstance(tariff := data.get("tariff"), dict) and is_reference(tariff.get(key)):
            from .tariff_files import with_rates

            data["tariff"] = with_rates(tariff, key, source)


def _tunnel_drag(data: Keys, line: str, source: Path) -> TunnelDrag | None:
    """The figures of the line's one stock, if it is a TTOBench train that has them."""
    services = (keys for _, keys in _entries(data, "services"))
    lines = ((keys.get("line"), str(keys.get("stock"))) for keys in services)
    names = {stock for used, stock in lines if line in (used if isinstance(used, list) else [used])}
    files = [str(keys.get("file")) for name, keys in _entries(data, "stock") if name in names]
    if len(files) != 1 or not files[0].lower().endswith(".json"):
        return None
    return ttobench.read_tunnel_drag(path_in(source.parent, files[0]))


def _entries(data: Keys, group: str) -> list[tuple[str, Keys]]:
    """The well-formed entries of a group. The model's checks report the others."""
    entries = data[group].items() if isinstance(data.get(group), dict) else ()
    return [(name, entry) for name, entry in entries if isinstance(entry, dict)]


def _with_tables(entry: Keys, keys: Sequence[str], source: Path, prefix: str) -> Keys:
    filled = dict(entry)
    for key in keys:
        if is_reference(entry.get(key)):
            from .tables.columns import TableFile
            from .tables.lines import read_rows

            with located(f"{source}: {prefix}{key}"):
                file = TableFile.parse(entry[key], key, source.parent)
                filled[key] = read_rows(key, file, _extent_m(filled))
    return filled


def _extent_m(line: Keys) -> tuple[float, float]:
    """Where a line starts and ends, if its stations have been read and are sound."""
    try:
        bare = Line.parse({key: line.get(key) for key in ("stations", "ring_length_m")})
    except InputError:
        return -math.inf, math.inf
    return bare.start_m, bare.end_m


def _stations(data: Keys, source: Path) -> list[Station]:
    if not _entries(data, "lines"):
        raise InputError(f"{source}: lines: at least one line is required")
    lines = [Line.parse(keys, f"{source}: lines.{name}") for name, keys in _entries(data, "lines")]
    return [station for line in lines for station in line.stations]
