"""The one table reader: finds the header, matches columns by name, and reads typed values."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from difflib import get_close_matches
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ...sim import InputError
from ...sim.errors import listing
from .cells import as_clock, as_flag, as_name, as_number, decimal_marks, folded, is_total
from .grids import Grid, Row, grids

MOST_TITLE_ROWS = 50

Kind = Literal["name", "number", "clock", "flag"]
Record = tuple[int, dict[str, Any]]
"""A row's number, and the values of its filled cells by key."""

_SPELLINGS = {"‰": " permille", "%": " pct", "km/h": "kmh", "kph": "kmh", "m/s": "mps"}
_UNITS = {"", "m", "km", "mi", "ft", "kmh", "mph", "permille", "pct", "kn"}


@dataclass(frozen=True)
class Column:
    """A column is headed by its key, or by one of `words`, followed by one of any `units`."""

    key: str
    kind: Kind
    words: tuple[str, ...] = ()
    units: Mapping[str, float] = field(default_factory=dict)
    """What one of each unit is in the key's own. A clock column with a unit holds numbers."""
    required: bool = True

    @cached_property
    def headings(self) -> dict[str, float | None]:
        """Each accepted heading, with the scale of its unit if it has one."""
        found: dict[str, float | None] = {heading(self.key): None}
        for word in self.words:
            if self.kind == "clock" or not self.units:
                found[heading(word)] = None
            found |= {heading(word + unit): scale for unit, scale in self.units.items()}
        return found


class TableFile(NamedTuple):
    """Where a table is. Of several sheets that fit, the one named like `topic` is taken."""

    path: Path
    sheet: str | None = None
    topic: str = ""


def heading(cell: Any) -> str:
    """A heading reduced to its letters and digits, so `Speed (km/h)` is `speed_kmh`."""
    text = folded(str(cell))
    for spelling, word in _SPELLINGS.items():
        text = text.replace(spelling, word)
    return re.sub(r"[\W_]", "", text)


class Table:
    """The rows of a grid from its header on."""

    def __init__(self, grid: Grid, header_row: int) -> None:
        self.source, self._delimiter = grid.source, grid.delimiter
        (self.header_row, self.header), *rows = (row for row in _rows(grid) if row[0] >= header_row)
        # A printed table repeats its header on each page.
        self.rows: list[Row] = [row for row in rows if row[1] != self.header]
        if self.rows and is_total(next(cell for cell in self.rows[-1][1] if cell != "")):
            self.rows.pop()
        self._marks: set[str] = set()
        if not self.rows:
            raise self.error(header_row, "there are no rows under this header")
        for number, cells in self.rows if grid.delimiter else ():
            if len(cells) > len(self.header):
                hint = "; quote any cell with a comma in it" if grid.delimiter == "," else ""
                cause = f"{len(cells)} cells under {len(self.header)} headings{hint}"
                raise self.error(number, cause)

    def place(self, row: int) -> str:
        return f"{self.source}: row {row}"

    def error(self, row: int, cause: object) -> InputError:
        return InputError(f"{self.place(row)}: {cause}")

    def settle_decimal_mark(self, indices: Sequence[int]) -> None:
        """Let the numbers in some columns show which decimal mark the table uses."""
        cells = (row[index] for _, row in self.rows for index in indices if index < len(row))
        self._marks = decimal_marks(cells)

    def value(self, row: Row, index: int, kind: Kind, scale: float | None = None) -> Any:
        """What a cell means, or None if it is empty."""
        number, cells = row
        if index >= len(cells) or cells[index] == "":
            return None
        try:
            if kind == "number" or scale is not None:
                amount = as_number(cells[index], self._marks, self._delimiter)
                # In decimal, so that 1.001 km is exactly 1001 m.
                is_scaled = scale not in (None, 1)
                return float(Decimal(repr(amount)) * Decimal(repr(scale))) if is_scaled else amount
            return _READERS[kind](cells[index])
        except ValueError as error:
            raise self.error(number, f"{self.header[index]}: {error}") from None

    def records(self, columns: Sequence[Column]) -> Iterator[Record]:
        """Each row's values. Columns that were not asked for are passed over."""
        found = self._match(columns)
        self.settle_decimal_mark([i for i, c, scale in found if c.kind == "number" or scale])
        for row in self.rows:
            values = {}
            for index, column, scale in found:
                if (value := self.value(row, index, column.kind, scale)) is not None:
                    values[column.key] = value
                elif column.required:
                    raise self.error(row[0], f"{self.header[index]}: the cell is empty")
            yield row[0], values

    def _match(self, columns: Sequence[Column]) -> list[tuple[int, Column, float | None]]:
        headings = [heading(cell) for cell in self.header]
        found, absent = [], {}
        for column in columns:
            indices = [i for i, text in enumerate(headings) if text in column.headings]
            indices = [i for i in indices if headings[i] == heading(column.key)] or indices
            if len(indices) > 1:
                names = listing(self.header[index] for index in indices)
                raise self.error(self.header_row, f"{names} each give {column.key}; keep one")
            if indices:
                found.append((indices[0], column, column.headings[headings[indices[0]]]))
            else:
                absent[heading(column.key)] = column.key
        for cell, text in zip(self.header, headings, strict=True):
            is_known = any(text in column.headings for column in columns)
            if not is_known and (near := get_close_matches(text, absent, n=1, cutoff=0.85)):
                cause = f"unknown column {cell!r}; did you mean {absent[near[0]]!r}?"
                raise self.error(self.header_row, cause)
        return found


_READERS: dict[str, Callable[[Any], Any]] = {"name": as_name, "clock": as_clock, "flag": as_flag}


def missing_columns(cells: Sequence[Any], columns: Sequence[Column]) -> list[Column]:
    """The required columns that a row does not head."""
    headings = {heading(cell) for cell in cells}
    return [c for c in columns if c.required and headings.isdisjoint(c.headings)]


def read_table(
    file: TableFile,
    columns: Sequence[Column],
    is_other_header: Callable[[list[Any]], bool] = lambda _: False,
) -> Table:
    """The table under the first row that heads the required columns, or else another layout."""
    tops = [(grid, _top(grid)) for grid in grids(file.path, file.sheet)]
    for is_header in (lambda cells: not missing_columns(cells, columns), is_other_header):
        firsts = ((g, next((n for n, cells in top if is_header(cells)), 0)) for g, top in tops)
        fitting = [(grid, number) for grid, number in firsts if number]
        if len(fitting) > 1 and fitting[0][0].sheet is not None:
            named = [fit for fit in fitting if heading(fit[0].sheet) == heading(file.topic)]
            if not named:
                raise InputError(
                    f"{file.path}: sheets {listing(grid.sheet for grid, _ in fitting)} all fit; "
                    'choose one, as in { file = "...", sheet = "..." }'
                )
            fitting = named
        if fitting:
            return Table(*fitting[0])
    raise _no_header(file.path, tops, columns)


def _rows(grid: Grid) -> Iterator[Row]:
    """A grid's rows, with a row of units taken into the headings above it."""
    rows = grid.rows()
    top: list[Row] = []
    for number, cells in islice(rows, MOST_TITLE_ROWS):
        units = [heading(cell) for cell in cells]
        is_units = top and len(cells) <= len(top[-1][1]) and any(units) and set(units) <= _UNITS
        if not is_units:
            top.append((number, cells))
            continue
        for index, (above, unit) in enumerate(zip(top[-1][1], units, strict=False)):
            if unit and heading(re.split(r"[_ (\[]", str(above))[-1]) != unit:
                top[-1][1][index] = f"{above} ({cells[index]})"
    yield from top
    yield from rows


def _top(grid: Grid) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # perhaps only the wrong delimiter; the right one reports it
        rows.extend(islice(_rows(grid), MOST_TITLE_ROWS))
    return rows


def _no_header(
    path: Path, tops: list[tuple[Grid, list[Row]]], columns: Sequence[Column]
) -> InputError:
    rows = [(grid, number, cells) for grid, top in tops for number, cells in top]
    if not rows:
        for grid, _ in tops:
            next(grid.rows(), None)  # raises if the file is not empty but unreadable
        return InputError(f"{path}: the file is empty")
    grid, number, cells = min(rows, key=lambda r: (len(missing_columns(r[2], columns)), -len(r[2])))
    wanted = " and ".join(column.key for column in missing_columns(cells, columns))
    has_units = any(c.units and c.kind == "number" for c in missing_columns(cells, columns))
    return InputError(
        f"{grid.source}: row {number}: no column is headed {wanted}; "
        f"found {listing(str(cell)[:40] for cell in cells)}"
        + ("; a heading must give its unit" if has_units else "")
    )
