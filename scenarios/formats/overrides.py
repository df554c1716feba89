"""Changing a scenario's keys from outside the file, as `--set` does."""

import copy
import warnings
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

from ...controllers.specs import parse_value, split_outside_brackets
from ...sim import InputError
from ...sim.errors import InputWarning, listing, unknown
from .references import TABLE_KEYS

# Tables whose keys are the user's own names, where a new name is most likely a slip.
_NAMED_TABLES = ("stock", "lines", "services", "feeders")


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Read `KEY=VALUE` texts."""
    overrides = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{setting!r} is not KEY=VALUE, such as feeders.all.cap_kw=12000")
        overrides[key.strip()] = parse_value(text)
    return overrides


def with_overrides(data: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the data with dotted keys set. A number picks an item of a list; None unsets."""
    changed = copy.deepcopy(data) if overrides else data
    paths = {key: [p.strip("\"'") for p in split_outside_brackets(key, ".")] for key in overrides}
    for key, value in overrides.items():
        path = paths[key]
        if len(path) > 2 and path[0] in _NAMED_TABLES and isinstance(changed.get(path[0]), dict):
            is_alone = sum(other[:2] == path[:2] for other in paths.values()) == 1
            if path[1] not in changed[path[0]] and is_alone and path[2] not in ("file", "line"):
                raise InputError(f"{key}: {unknown('name', path[1], changed[path[0]])}")
            if path[0] in ("stock", "lines") and path[2:] == ["file"]:
                _warn_of_own_keys(key, data.get(path[0], {}).get(path[1]))
        table: Any = changed
        for part, following in pairwise(path):
            index = _index(table, part, key)
            is_text = isinstance(table, dict) and isinstance(table.get(part), str)
            if is_text and following in (*TABLE_KEYS, "column"):
                table[part] = {"file": table[part]}  # "x.csv" is short for { file = "x.csv" }
            table = table[index] if isinstance(table, list) else table.setdefault(index, {})
        index = _index(table, path[-1], key)
        table[index] = value
        if value is None:
            del table[index]
    return changed


def _warn_of_own_keys(key: str, entry: Any) -> None:
    """A stock or line that is written out in full would hide the file that is set for it."""
    if isinstance(entry, dict) and entry and "file" not in entry:
        warnings.warn(
            f"{key}: the scenario's own {listing(entry)} override the file's; to use the file "
            f"alone, give --set '{key.rpartition('.')[0]}={{ file = \"...\" }}'",
            InputWarning,
            stacklevel=3,
        )


def _index(table: Any, part: str, key: str) -> Any:
    if isinstance(table, dict):
        return part
    if not isinstance(table, list):
        raise InputError(f"{key}: {part!r} is inside a value that has no keys")
    if not (part.isascii() and part.isdigit() and int(part) < len(table)):
        raise InputError(f"{key}: {part!r} should be a row number from 0 to {len(table) - 1}")
    return int(part)
