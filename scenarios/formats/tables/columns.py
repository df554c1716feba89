"""What a reader asks of a table, and the headings that can mean each column."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from ....sim import InputError
from ....sim.errors import unknown
from ..references import TABLE_KEYS, path_in
from ..text import folded
from .grids import cell_at

Kind = Literal["name", "number", "count", "clock", "flag"] | Callable[[Any], Any]
"""A function stands for a kind of the reader's own. It reads a cell, or raises `ValueError`."""

BY_KEY, BY_WORD, BY_SYNONYM, WITHOUT_UNIT = range(4)
"""How a heading may match, from the surest down."""

SECONDS = {"s": 1.0}
"""The units of a column of clock times, which may also hold seconds after midnight."""

_SPELLINGS = {"‰": " permille", "%": " pct", "km/h": "kmh", "kph": "kmh", "m/s": "mps"}


@lru_cache(maxsize=4096, typed=True)
def heading(cell: Any) -> str:
    """A heading reduced to its letters and digits, so `Speed (km/h)` is `speed_kmh`."""
    text = folded(str(cell))
    for spelling, word in _SPELLINGS.items():
        text = text.replace(spelling, word)
    return re.sub(r"[\W_]", "", text)


def words_of(cell: Any) -> list[str]:
    """A heading's words, so `Length (m)` is `length` and `m`."""
    return re.findall(r"[^\W_]+", folded(str(cell)))


class Spelling(NamedTuple):
    rank: int
    unit: str = ""
    scale: float | None = None


@dataclass(frozen=True)
class Column:
    """A column is headed by its key, or by one of `words`, followed by one of any `units`."""

    key: str
    kind: Kind
    words: tuple[str, ...] = ()
    units: Mapping[str, float] = field(default_factory=dict)
    """What one of each unit is in the key's own. A clock column with a unit holds numbers."""
    required: bool = True
    near_misses: tuple[str, ...] = ()
    """Headings that may mean it, and so are refused rather than passed over."""
    synonyms: tuple[str, ...] = ()
    """Like `words`, but they give way to those, and count only above cells that can be read."""
    other_units: Mapping[str, float] = field(default_factory=dict)
    """Like `units`, but a heading with one is only a synonym."""
    notation: Callable[[str, str], float | None] | None = None
    """Reads text that shows its own unit, such as `12k345m`, given the heading's unit if any."""

    @property
    def is_tentative(self) -> bool:
        """With synonyms alone, even its key counts only above cells that can be read."""
        return bool(self.synonyms) and not self.words

    @cached_property
    def headings(self) -> dict[str, Spelling]:
        """Each accepted heading."""
        found: dict[str, Spelling] = {}
        for rank, words in ((BY_SYNONYM, self.synonyms), (BY_WORD, self.words)):
            for word in words:
                if self.kind == "clock" or not self.units:
                    found[heading(word)] = Spelling(rank)
                elif self.notation and word:
                    found.setdefault(heading(word), Spelling(WITHOUT_UNIT))
                for unit, scale in self.other_units.items():
                    found.setdefault(heading(word + unit), Spelling(BY_SYNONYM, unit, scale))
                for unit, scale in self.units.items():
                    found[heading(word + unit)] = Spelling(rank, unit, scale)
        key = heading(self.key)
        own = found.get(key, Spelling(BY_KEY))
        return found | {key: own._replace(rank=BY_SYNONYM if self.is_tentative else BY_KEY)}


def missing_columns(cells: Sequence[Any], columns: Sequence[Column]) -> list[Column]:
    """The required columns that a row does not head."""
    headings = {heading(cell) for cell in cells}
    return [c for c in columns if c.required and headings.isdisjoint(c.headings)]


class TableFile(NamedTuple):
    """Where a table is, and what the user says of it.

    Of several sheets that fit, the one named like `topic` is taken.
    """

    path: Path
    sheet: str | None = None
    topic: str = ""
    columns: tuple[tuple[str, str], ...] = ()
    """Headings, each with the one to read in its place."""
    ignore: tuple[str, ...] = ()
    """Headings of columns that do not matter."""
    where: tuple[tuple[str, tuple[Any, ...]], ...] = ()
    """Headings, each with the values of the rows to read."""
    how_to_say: str = "beside file"
    """Where the user gives those three, for messages."""

    @classmethod
    def parse(cls, reference: Any, topic: str, folder: Path) -> Self:
        """From `"name.csv"`, or from a table of `TABLE_KEYS`. The path is relative to `folder`."""
        keys = reference if isinstance(reference, Mapping) else {"file": reference}
        for key in keys.keys() - set(TABLE_KEYS):
            raise InputError(unknown("key", key, TABLE_KEYS))
        columns, where = keys.get("columns", {}), keys.get("where", {})
        if not isinstance(columns, Mapping) or not all(type(v) is str for v in columns.values()):
            raise InputError('columns: expected { "its heading" = "the heading meant", ... }')
        if not isinstance(where, Mapping):
            raise InputError('where: expected { "a heading" = "a value", ... }')
        return cls(
            path_in(folder, keys.get("file")),
            str(keys["sheet"]) if "sheet" in keys else None,
            topic,
            tuple(columns.items()),
            tuple(map(str, _one_or_more("ignore", keys.get("ignore", ())))),
            tuple((name, _one_or_more("where", values)) for name, values in where.items()),
            "beside file" if keys is reference else f'as in {{ file = "{reference}", ... }}',
        )


def quoted(text: Any) -> str:
    """Text as TOML writes it, for a message to offer."""
    return json.dumps(str(text), ensure_ascii=False)


def renamed(cells: list[Any], file: TableFile) -> list[Any]:
    """A header as the user says to read it: with other headings, and without those ignored."""
    if not (file.columns or file.ignore):
        return cells
    names = {folded(old): new for old, new in file.columns} | {folded(x): "" for x in file.ignore}
    return [names.get(folded(label_of(cells, i)), cell) for i, cell in enumerate(cells)]


def label_of(header: Sequence[Any], index: int) -> str:
    """What messages call a column."""
    return str(cell_at(header, index)) or f"column {index + 1}"


def _one_or_more(key: str, given: Any) -> tuple[Any, ...]:
    values = tuple(given) if isinstance(given, list | tuple) else (given,)
    if any(isinstance(value, list | dict) for value in values):
        raise InputError(f"{key}: expected a text or a list of texts, got {given!r:.60}")
    return values
