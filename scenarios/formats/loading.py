"""From a file, a trace or a bundled name to a checked `Scenario`."""

import os
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...controllers import from_spec
from ...sim import InputError, Line, Scenario, Stock
from ...sim.files import PathLike, note_input
from ...sim.model.scenario import SCENARIO_FORMAT
from ...sim.world.run import check
from ..bundled import locate
from .documents import read_toml
from .errors import located
from .includes import include_files, line_keys, stock_keys
from .overrides import with_overrides
from .references import FILE_KEYS
from .slips import check_night_flows, check_scale

TRACE_SUFFIXES = (".h5", ".hdf5")


def load(source: PathLike, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file, a bundled example by name, or the scenario inside a trace.

    `overrides` maps dotted keys to values, as in `{"feeders.all.cap_kw": 12000}`.
    """
    path = locate(source)
    if path.suffix.lower() in TRACE_SUFFIXES:
        from ...analysis.trace import stored_scenario

        note_input(path)
        data = stored_scenario(path)
    else:
        data = read_toml(path)
        require_format(data, path)
        _refuse_problem_file(data, path)
    with located(path):
        data = with_overrides(data, _with_paths_found(overrides or {}, path.parent))
    scenario = Scenario.parse(include_files(data, path), path)
    with located(path):
        controllers = _controllers(scenario.controllers)
        check_scale(scenario, data, path)
        check_night_flows(scenario, check(scenario).trips, path)
    return scenario.replace(controllers=controllers, name=scenario.name or path.stem)


def as_scenario(source: Scenario | PathLike) -> Scenario:
    return source if isinstance(source, Scenario) else load(source)


def _refuse_problem_file(data: Mapping[str, Any], path: Path) -> None:
    for key, command in (("sections", "allocate"), ("scenario", "budget")):
        if key in data and "lines" not in data:
            raise InputError(f"{path}: not a scenario, but a problem for `railwatt {command}`")


def _with_paths_found(overrides: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A file that an override names is sought beside the scenario, then in the working folder."""
    found = dict(overrides)
    for key, value in overrides.items():
        if isinstance(value, dict) and "file" in value:
            found[key] = _with_paths_found(value, folder)
        elif key.rpartition(".")[2] in FILE_KEYS and isinstance(value, str | os.PathLike):
            is_elsewhere = os.path.exists(value) and not os.path.exists(folder / value)  # noqa: PTH110
            found[key] = str(Path(value).absolute() if is_elsewhere else value)
    return found


def require_format(data: Mapping[str, Any], path: Path) -> None:
    """Refuse a file of another format before its keys are blamed."""
    if "format" not in data:
        raise InputError(f"{path}: format: this key is required; start with format = 1")
    if data["format"] != SCENARIO_FORMAT:
        raise InputError(
            f"{path}: format: this railwatt reads format {SCENARIO_FORMAT}, "
            f"not {data['format']!r}; a newer file needs a newer railwatt"
        )


def _controllers(specs: Sequence[Any]) -> tuple[Any, ...]:
    for spec in specs:
        if not isinstance(spec, str):
            raise InputError(f"controllers: expected names in quotes, got {spec!r}")
    try:
        return tuple(c for spec in specs for c in from_spec(spec, allow_files=False))
    except InputError as error:
        if not any(".py:" in spec for spec in specs):
            raise
        # -c replaces all of a scenario's controllers, so the hint must name them all.
        hint = f"if you trust that file, run the scenario with -c {shlex.quote('+'.join(specs))}"
        raise InputError(f"{error}\n{hint}") from None


def load_line(path: PathLike) -> Line:
    """Read a TTOBench track, a railtoolkit path, or a TOML file with the keys of a line."""
    return Line.parse(line_keys(Path(path), "stop"), path)


def load_stock(path: PathLike) -> Stock:
    """Read a TTOBench train, railtoolkit rolling stock, or a TOML file with the keys of a stock."""
    return Stock.parse(stock_keys(Path(path)), path)
