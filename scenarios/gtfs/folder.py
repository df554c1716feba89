"""Writes an import's files: a short, commented scenario.toml, and its tables."""

import hashlib
import json
import re
import tempfile
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...sim import InfeasibleError, InputError, Scenario
from ...sim.errors import listing
from ...sim.files import protecting, write_files
from ...sim.model.base import Model
from ..formats.loading import load
from ..formats.tables.csv_out import write_csv
from ..formats.tables.lines import NO_LIMIT_KMH, write_line_table
from ..formats.tables.timetables import write_timetable
from ..formats.text import read_bytes
from .report import ImportReport

CHANGES_FILE = "changes.csv"
_CHECKSUMS_FILE = ".railwatt-import"
_TRIPS_FILE = "trips.csv"
_MOST_TRIPS_READ_BACK = 2000  # more take long, and the same scenario has just been run
_SKIPPED = "passengers to or from stations that were not imported are left out"

_Tables = Mapping[str, Mapping[str, Any]]


class Draft(NamedTuple):
    scenario: Scenario
    other_stations: Mapping[str, list[str]]
    is_part: bool
    """Whether the feed has many more stations, which a demand table may then name."""
    demand: Path | None = None


def write_folder(draft: Draft, report: ImportReport, force: bool) -> None:
    """Write the files elsewhere, check that they load, and only then put them in place."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        _write_files(draft, report, folder)
        try:
            if draft.demand or report.trips <= _MOST_TRIPS_READ_BACK:
                load(folder / report.path.name)
        except (InputError, InfeasibleError) as error:
            message = str(error).replace(f"{folder / report.path.name}: ", "")
            if draft.demand:
                message = message.replace(
                    str(folder / _demand_name(draft.demand)), str(draft.demand)
                )
            raise type(error)(message) from None
        report.warnings += [_SKIPPED] * bool(draft.demand and draft.is_part)
        _publish({file.name: file.read_bytes() for file in folder.iterdir()}, report.path, force)


def _publish(contents: Mapping[str, bytes], scenario: Path, force: bool) -> None:
    folder = scenario.parent
    record = folder / _CHECKSUMS_FILE
    checksums = {hashlib.sha256(content).hexdigest() for content in contents.values()}
    known = checksums | set(
        record.read_bytes().decode("latin-1").split() if record.is_file() else ()
    )
    present = [folder / name for name in sorted(contents) if (folder / name).is_file()]
    unedited = [path for path in present if hashlib.sha256(path.read_bytes()).hexdigest() in known]
    edited = [path.name for path in present if path not in unedited and path.stat().st_size]
    if edited and not force:
        raise InputError(
            f"{folder}: this would replace your own {listing(edited)}; "
            "choose another folder, or add --force"
        )
    files = {folder / name: content for name, content in contents.items()}
    with protecting(force):
        write_files(files | {record: "\n".join(sorted(known)).encode()}, [record, *unedited])


def _demand_name(path: Path) -> str:
    return f"demand{path.suffix.lower()}"


def _write_files(draft: Draft, report: ImportReport, folder: Path) -> None:
    scenario = draft.scenario
    stock = _with_tables(scenario.stock, ["tractive_effort"], folder)
    lines = _with_tables(scenario.lines, ["stations", "curves", "speed_limits"], folder)
    is_shared = len(scenario.services) > 1
    services = ((name if is_shared else None, s.trips) for name, s in scenario.services.items())
    write_timetable(folder / _TRIPS_FILE, services)
    changes = [(trip, f"left out: {why}") for trip, why, _ in report.left_out]
    changes += [change[:2] for change in sorted(report.changes, key=lambda change: change.routine)]
    write_csv(folder / CHANGES_FILE, ["trip", "change"], changes)
    if draft.demand:
        (folder / _demand_name(draft.demand)).write_bytes(read_bytes(draft.demand))
    text = "\n".join(_scenario_lines(draft, report.assumptions, stock, lines)) + "\n"
    (folder / report.path.name).write_text(text, encoding="utf-8", errors="replace")


def _with_tables(parts: Mapping[str, Model], keys: Sequence[str], folder: Path) -> _Tables:
    """The keys of each stock or line, with those that are tables written to files."""
    found = {}
    for number, (name, part) in enumerate(parts.items(), start=1):
        found[name] = part.model_dump(exclude_unset=True)
        for key in (key for key in keys if getattr(part, key)):
            found[name][key] = f"{key.replace('_', '-')}{f'-{number}' * (len(parts) > 1)}.csv"
            write_line_table(folder / found[name][key], getattr(part, key))
    return found


def _scenario_lines(
    draft: Draft, assumed: Mapping[str, str], stock: _Tables, lines: _Tables
) -> Iterator[str]:
    def comments(*topics: str) -> Iterator[str]:
        yield ""
        for topic in (topic for topic in topics if topic in assumed):
            yield from _comment(f"{topic.capitalize()}: {assumed[topic]}.")

    scenario = draft.scenario
    yield "# The comments say what was assumed. Change the description as you replace assumptions."
    yield from _pairs({"format": 1, "name": scenario.name})
    yield _long_text("description", scenario.description)
    yield from comments("train", "size")
    yield from _tables("stock", stock)
    yield from comments("distances", "track", "limits", "signalling", "platforms")
    yield '# To add gradients, give a line gradients = "gradients.csv", with the columns from_m and'
    yield f"#   gradient_permille. In speed_limits, {NO_LIMIT_KMH} km/h stands for no limit."
    yield from _tables("lines", lines)
    yield from comments("times", "dwell", "vehicles", "driver")
    services = {
        name: service.model_dump(exclude_unset=True, exclude={"trips"}) | {"trips": _TRIPS_FILE}
        for name, service in scenario.services.items()
    }
    yield from _tables("services", services)
    yield from comments("supply", "standing")
    supply = scenario.supply.model_dump(exclude_unset=True)
    kind = "dc" if "dc" in supply else "ac"
    circuit = supply.pop(kind)
    substations = circuit.pop("substations", {})
    yield from ("[supply]", *_pairs(supply), "", f"[supply.{kind}]", *_pairs(circuit), "")
    if substations:
        yield from (f"[supply.{kind}.substations]", *_pairs(substations), "")
    yield from _tables("feeders", {"all": {"line": list(lines)}})
    if draft.other_stations:
        yield "\n# The feed's other stations. Demand to or from them counts as unserved."
        yield "[other_stations]"
        yield from _pairs(draft.other_stations)
    if draft.demand:
        yield "\n[demand]"
        yield from _pairs({"file": _demand_name(draft.demand)})
        if draft.is_part:
            yield f'unknown_stations = "skip"  # {_SKIPPED}'
    else:
        yield "\n# Passengers, from a table with the columns origin, destination, passengers:"
        yield '# [demand]\n# file = "demand.csv"'


def _comment(text: str) -> list[str]:
    printable = re.sub(r"[\x00-\x1f\x7f]", " ", text)
    return textwrap.wrap(printable, 100, initial_indent="# ", subsequent_indent="#   ")


def _long_text(key: str, text: str) -> str:
    """A string over several lines of the file, which is read as one."""
    escaped = _value(text)[1:-1]
    lines = textwrap.wrap(escaped, 96, break_long_words=False, break_on_hyphens=False)
    return f'{key} = """\\\n' + " \\\n".join(lines) + '"""'


def _tables(group: str, tables: _Tables) -> Iterator[str]:
    for number, (name, keys) in enumerate(tables.items()):
        yield from [""] * (number > 0)
        yield f"[{group}.{_key(name)}]"
        yield from _pairs(keys)


def _pairs(keys: Mapping[str, Any]) -> Iterator[str]:
    return (f"{_key(key)} = {_value(v)}" for key, v in keys.items() if v is not None)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    """TOML on one line, which for a plain value is JSON."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
