"""The keys with which a scenario refers to other files."""

from pathlib import Path
from typing import Any

from ...sim import InputError

Keys = dict[str, Any]
"""A TOML table, not yet checked."""

STOCK_TABLES = ("tractive_effort",)
LINE_TABLES = ("stations", "gradients", "speed_limits", "curves", "tunnels")
TARIFF_TABLES = ("prices", "carbon")
FILE_KEYS = ("file", "trips", *STOCK_TABLES, *LINE_TABLES, *TARIFF_TABLES)
"""The keys whose value may be a file's name."""
TABLE_KEYS = ("file", "sheet", "columns", "ignore", "where")
"""The keys that say where a table is and how to read it."""


def is_reference(value: Any) -> bool:
    """Whether a value names a table, as a path or with `TABLE_KEYS`, instead of listing rows."""
    return isinstance(value, str | dict)


def path_in(folder: Path, file: Any) -> Path:
    """The path that a file's name in a scenario stands for."""
    if not isinstance(file, str) or "\x00" in file:
        raise InputError(f"expected a path in quotes, got {file!r}")
    return folder / file.replace("\\", "/")
