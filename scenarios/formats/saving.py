"""From a `Scenario` back to a file."""

import re
import shlex
import warnings
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel

from ...controllers import from_spec
from ...sim import InputError, Scenario, Service
from ...sim.errors import InputWarning, listing
from ...sim.files import PathLike, replacing, require_replaceable
from .tables.cells import is_total
from .tables.csv_out import exact_clock, guarded
from .tables.demand import write_flows
from .tables.grids import trimmed
from .tables.timetables import write_timetable

MOST_INLINE_CALLS = 40
MOST_INLINE_FLOWS = 40
_CLOCK_KEYS = ("first", "last", "departure", "departures", "arrivals", "at", "start", "end")


def scenario_data(scenario: Scenario) -> dict[str, Any]:
    """The scenario as plain data, without the keys that are at their defaults."""
    return {"format": scenario.format} | scenario.model_dump(mode="json", exclude_defaults=True)


def save(scenario: Scenario, path: PathLike) -> None:
    """Write a scenario file that loads to the same scenario.

    Beside `NAME.toml`, long lists go to `NAME-trips.csv` and `NAME-flows.csv`.
    """
    target, data = Path(path), scenario_data(scenario)
    tabled = {name: s.trips for name, s in scenario.services.items() if _suits_table(name, s)}
    flows = data.get("demand", {}).get("flows", ())
    ends = (flow[key] for flow in flows for key in ("origin", "destination"))
    # No file takes its name until all are written.
    with ExitStack() as stack:
        partials = {target: stack.enter_context(replacing(target))}
        if tabled:
            table = target.with_name(f"{target.stem}-trips.csv")
            partials[table] = stack.enter_context(replacing(table))
            write_timetable(partials[table], tabled.items())
            for name in tabled:
                data["services"][name]["trips"] = table.name
        if len(flows) > MOST_INLINE_FLOWS and _fit_cells(ends):
            table = target.with_name(f"{target.stem}-flows.csv")
            partials[table] = stack.enter_context(replacing(table))
            write_flows(partials[table], data["demand"].pop("flows"))
            data["demand"]["file"] = table.name
            if data["demand"].get("outside_stations"):
                data["demand"]["unknown_stations"] = "unserved"
        partials[target].write_text(tomli_w.dumps(_readable(scenario, data)), encoding="utf-8")
        for name, partial in partials.items():
            require_replaceable(name, partial)
    _warn_of_own_controllers(target, data.get("controllers", []))


def _warn_of_own_controllers(path: Path, specs: Sequence[str]) -> None:
    """A scenario never runs code from a file, so it must be given a user's controller again."""
    own = [spec for spec in specs if not _loads_by_name(spec)]
    if own:
        stack = (spec if spec not in own or ".py:" in spec else "FILE.py:CLASS" for spec in specs)
        warnings.warn(
            f"{path}: it names your own controller {listing(own)}, and a scenario never runs code "
            f"from a file; run it with: railwatt run {shlex.quote(str(path))} "
            f"-c {shlex.quote('+'.join(stack))}",
            InputWarning,
            stacklevel=3,
        )


def _loads_by_name(spec: str) -> bool:
    try:
        from_spec(spec, allow_files=False)
    except InputError:
        return False
    return True


def _suits_table(name: str, service: Service) -> bool:
    trips = service.trips
    names = (text for t in trips for text in (t.name, t.stock, t.vehicle, *t.stations) if text)
    return (
        sum(len(trip.stations) for trip in trips) > MOST_INLINE_CALLS
        and all(trip.departures for trip in trips)
        and _fit_cells([name, *names])
    )


def _fit_cells(names: Iterable[str]) -> bool:
    """Whether the table reader would give each name back as it is."""
    return not any(
        trimmed(guarded(name)) != name
        or re.search("^#|^[０-９0-9]*[０-９]|[\r\xa0]", name)
        or is_total(name)
        for name in set(names)
    )


def _readable(source: Any, data: Any, key: str = "") -> Any:
    """The data of an object, with times as clock times and whole numbers without a point."""
    if isinstance(data, dict) and isinstance(source, BaseModel):
        return {k: _readable(getattr(source, k, None), v, k) for k, v in data.items()}
    if isinstance(data, dict) and isinstance(source, dict):
        return {name: _readable(source[name], value) for name, value in data.items()}
    if isinstance(data, list) and isinstance(source, tuple):
        return [_readable(item, value, key) for item, value in zip(source, data, strict=True)]
    if isinstance(data, float) and key in _CLOCK_KEYS:
        return exact_clock(data)
    return int(data) if isinstance(data, float) and data.is_integer() and data < 1e15 else data
