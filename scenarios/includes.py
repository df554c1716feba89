"""Replaces each `file` key of a scenario with what the file says."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..sim import InputError
from .formats import railtoolkit, ttobench
from .formats.documents import read_toml

Keys = dict[str, Any]

_STOCK_READERS: dict[str, Callable[[Path], Keys]] = {
    ".json": ttobench.read_train,
    ".yaml": railtoolkit.read_train,
    ".yml": railtoolkit.read_train,
    ".toml": read_toml,
}
_LINE_READERS: dict[str, Callable[[Path, str], Keys]] = {
    ".json": ttobench.read_track,
    ".yaml": railtoolkit.read_path,
    ".yml": railtoolkit.read_path,
    ".toml": lambda path, _: read_toml(path),
}


def _reader(path: Path, readers: dict[str, Any]) -> Any:
    if path.suffix.lower() not in readers:
        raise InputError(f"{path}: expected a file that ends in {', '.join(readers)}")
    return readers[path.suffix.lower()]


def stock_keys(path: Path) -> Keys:
    return _reader(path, _STOCK_READERS)(path)


def line_keys(path: Path, name: str) -> Keys:
    return _reader(path, _LINE_READERS)(path, name)


def include_files(data: Keys, source: Path) -> Keys:
    """The scenario's data with nothing left in other files. Keys beside `file` override it."""
    readers = {"stock": lambda path, _: stock_keys(path), "lines": line_keys}
    resolved = dict(data)
    for group, read in readers.items():
        if isinstance(data.get(group), dict):
            resolved[group] = {
                name: _included(entry, name, f"{source}: {group}.{name}.file", source.parent, read)
                for name, entry in data[group].items()
            }
    return resolved


def _included(
    entry: Any, name: str, place: str, folder: Path, read: Callable[[Path, str], Keys]
) -> Any:
    if not isinstance(entry, dict) or "file" not in entry:
        return entry
    own = dict(entry)
    file = own.pop("file")
    if not isinstance(file, str):
        raise InputError(f"{place}: expected a path in quotes, got {file!r}")
    try:
        return read(folder / file.replace("\\", "/"), name) | own
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
