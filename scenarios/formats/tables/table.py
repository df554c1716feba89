"""A table under its header: reads typed values, and accounts for every column."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from ....sim.clock import format_clock
from ....sim.errors import InputError, InputWarning, listing, unknown
from ..text import folded
from .cells import DASHES, as_choice, decimal_marks, is_total
from .columns import (
    BY_KEY,
    BY_SYNONYM,
    Column,
    Kind,
    Spelling,
    TableFile,
    heading,
    label_of,
    quoted,
    renamed,
)
from .grids import UNSAVED, Grid, Row, cell_at, first_filled, margin
from .matching import Match, match_headings
from .readings import ROWS_SHOWN, Reading, record
from .values import CellReader, NoUnitError, Values

Record = tuple[int, dict[str, Any]]
"""A row's number, and the values of its filled cells by key."""

TotalTest = Callable[[Any, list[Any]], bool]
"""Whether a row that starts with `total` is data, given the heading above that word and the row."""

_TIMES = ("start", "end", "arrival", "departure")
_CELLS_TRIED = 200
_NOT_READ, _IGNORED, _CHOOSES = "not read", "ignored", "chooses the rows"


class Table:
    """The rows of a grid from its header on.

    A reader takes its columns with `records`, or marks them with `use` and then calls `account`.
    A column that it leaves gets a warning.
    """

    def __init__(
        self, file: TableFile, grid: Grid, titles: list[Row], rows: list[Row], is_data: TotalTest
    ) -> None:
        """A last row that starts with `total` is dropped, unless `is_data` says otherwise."""
        self.file, self.source, self._delimiter = file, grid.source, grid.delimiter
        self.titles, self.header_row = titles, rows[0][0]
        if left := min(margin(cells) for _, cells in rows):
            rows = [(number, cells[left:]) for number, cells in rows]
            self.titles = [(number, cells[left:]) for number, cells in titles]
        # A printed table repeats its header on each page.
        self.rows: list[Row] = [row for row in rows if row[1] != rows[0][1]]
        if self.rows and is_total(first_filled(last := self.rows[-1][1])):
            head = cell_at(renamed(rows[0][1], file), margin(last))
            if not is_data(head, last):
                self.rows.pop()
        if not self.rows:
            raise self.error(self.header_row, "there are no rows under this header")
        self._heading_count = len(rows[0][1])
        width = max(self._heading_count, *(len(cells) for _, cells in self.rows))
        written = rows[0][1] + [""] * (width - self._heading_count)
        self.header = renamed(written, file)
        self.labels = [label_of(written, index) for index in range(width)]
        self._values = Values(grid.delimiter, set())
        self._uses: dict[int, tuple[str, str]] = {}
        self._apply_file_keys()
        self.left_to_reader = [index for index in range(width) if index not in self._uses]

    def _apply_file_keys(self) -> None:
        """Check `columns`, and apply `ignore` and `where`."""
        for name, _ in self.file.columns:
            self._indices("columns", name)
        ignored = set(map(folded, self.file.ignore))
        self._ignored = {i for i, label in enumerate(self.labels) if folded(label) in ignored}
        self.use_all(self._ignored, _IGNORED)
        for name, values in self.file.where:
            index, wanted = self._indices("where", name)[0], set(map(as_choice, values))
            present = {cell: as_choice(cell) for cell in self.cells(index)}
            for value in (value for value in values if as_choice(value) not in present.values()):
                cause = f"no row has {as_choice(value)!r} under {name!r}"
                found = listing(dict.fromkeys(present.values()))
                raise self.error(self.header_row, f"where: {cause}; found {found}")
            self.rows = [r for r in self.rows if present.get(cell_at(r[1], index)) in wanted]
            self.use(index, _CHOOSES)

    def _indices(self, key: str, name: str) -> list[int]:
        if found := [i for i, label in enumerate(self.labels) if folded(label) == folded(name)]:
            return found
        raise self.error(self.header_row, f"{key}: {unknown('column', name, self.labels)}")

    def place(self, row: int) -> str:
        return f"{self.source}: row {row}"

    def error(self, row: int, cause: object) -> InputError:
        return InputError(f"{self.place(row)}: {cause}")

    def warn(self, row: int, cause: object) -> None:
        warnings.warn(f"{self.place(row)}: {cause}", InputWarning, stacklevel=2)

    def refusal(self, index: int, cause: str, meant: str = "") -> InputError:
        """The error for a column that is not read, though it seems to matter."""
        name = quoted(self.labels[index])
        keys = f"columns = {{ {name} = {quoted(meant)} }} to read it, or " if meant else ""
        return self.error(
            self.header_row,
            f"column {self.labels[index]!r} is not read, but {cause}; "
            f"add {keys}ignore = [{name}] if it does not matter ({self.file.how_to_say})",
        )

    def cells(self, index: int) -> Iterator[Any]:
        """A column's filled cells."""
        return (cell for _, cells in self.rows if (cell := cell_at(cells, index)) != "")

    def use(self, index: int, read_as: str, unit: str = "") -> None:
        """Mark a column as read. `railwatt check` shows the two texts."""
        self._uses[index] = read_as, unit

    def take(self, index: int, column: Column, read_as: str) -> Match:
        """Use a column that was known by its values, and not by its heading."""
        self.use(index, read_as)
        return Match(index, column, Spelling(BY_KEY))

    def use_all(self, indices: Iterable[int], read_as: str) -> None:
        for index in indices:
            self.use(index, read_as)

    def unread(self) -> list[int]:
        """The columns that hold something, and that nothing has used or ignored so far."""
        free = (index for index in range(len(self.header)) if index not in self._uses)
        return [index for index in free if any(True for _ in self.cells(index))]

    def account(self, layout: str, first_rows: Iterable[dict[str, Any]]) -> None:
        """Warn of the columns that were not read, and record how the table was understood."""
        if unread := self.unread():
            names = [self.labels[index] for index in unread]
            self.warn(
                self.header_row,
                f"not read: {listing(names, 40)}; to read a column, add columns = "
                f'{{ {quoted(names[0])} = "..." }}; if none matters, ignore = '
                f"[{', '.join(map(quoted, names[:40]))}] ({self.file.how_to_say})",
            )
        uses = sorted((self._uses | dict.fromkeys(unread, (_NOT_READ, ""))).items())
        columns = [{"heading": self.labels[i], "read_as": k, "unit": u} for i, (k, u) in uses]
        shown = [
            {k: format_clock(v) if k in _TIMES and type(v) is float else v for k, v in row.items()}
            for row in islice(first_rows, ROWS_SHOWN)
        ]
        record(Reading(self.source, self.header_row, layout, columns, len(self.rows), shown))

    def require_headed(self) -> None:
        """Refuse a row that is longer than the header, as a decimal comma would make it."""
        for number, cells in self.rows if self._delimiter else ():
            if len(cells) > self._heading_count and len(cells) - 1 not in self._ignored:
                hint = "; quote any cell with a comma in it" if self._delimiter == "," else ""
                raise self.error(
                    number, f"{len(cells)} cells under {self._heading_count} headings{hint}"
                )

    def settle_decimal_mark(self, indices: Sequence[int]) -> None:
        """Let the numbers in some columns show which decimal mark the table uses."""
        marks = decimal_marks(cell for index in indices for cell in self.cells(index))
        self._values = self._values._replace(marks=marks)

    def number(self, cell: Any, scale: float | None = None) -> float:
        """A cell's number, times `scale`. Raises `ValueError`."""
        return self._values.number(cell, scale)

    def value(self, row: Row, index: int, kind: Kind, scale: float | None = None) -> Any:
        """What a cell means, or None if it is empty."""
        return self._read(row, index, self._values.reader(self.header[index], kind, scale))

    def _read(self, row: Row, index: int, read: CellReader) -> Any:
        if (cell := cell_at(row[1], index)) == "":
            return None
        try:
            if cell == UNSAVED:
                raise ValueError("the formula has no saved value; open the workbook and save it")
            return read(cell)
        except ValueError as error:
            raise self.error(row[0], f"{self.labels[index]}: {error}") from None

    def _column_reader(self, match: Match) -> CellReader:
        return self._values.column_reader(match, self.header[match.at], self.labels[match.at])

    def records(self, columns: Sequence[Column], identity: Sequence[str] = ()) -> list[Record]:
        """Each row's values. Rows with the same `identity` keys must agree in unread columns."""
        return self.read(self.match(columns), identity)

    def read(
        self, found: list[Match], identity: Sequence[str] = (), *, is_final: bool = True
    ) -> list[Record]:
        """As `records`, after `match`. Unless `is_final`, the reader goes on to call `account`."""
        self.require_headed()
        self.settle_decimal_mark(
            [i for i, c, spelling in found if c.kind in ("number", "count") or spelling.scale]
        )
        readers = [(match.at, match.column, self._column_reader(match)) for match in found]
        records: list[Record] = []
        for row in self.rows:
            values = {}
            for index, column, read in readers:
                try:
                    value = self._read(row, index, read)
                except NoUnitError as error:
                    raise self.error(self.header_row, error) from None
                if value is not None:
                    values[column.key] = value
                elif column.required:
                    raise self.error(row[0], f"{self.labels[index]}: the cell is empty")
            records.append((row[0], values))
        if identity:
            self._require_alike(repr([*map(values.get, identity)]) for _, values in records)
        if is_final:
            self.account("", (values for _, values in records))
        return records

    def _require_alike(self, identities: Iterable[str]) -> None:
        if not (unread := self.unread()):
            return
        firsts: dict[str, Row] = {}
        pairs = (
            (firsts.setdefault(i, row), row) for i, row in zip(identities, self.rows, strict=True)
        )
        repeats = [(first, row) for first, row in pairs if first is not row]
        # The column with the fewest values is the likeliest to be the one that sorts the rows.
        for index in sorted(unread if repeats else (), key=lambda i: len(set(self.cells(i)))):
            for first, row in repeats:
                if cell_at(first[1], index) != cell_at(row[1], index):
                    raise self.choice_needed(
                        index, f"only it tells row {row[0]} from row {first[0]}"
                    )

    def choice_needed(self, index: int, cause: str) -> InputError:
        """The error for a column that sorts the rows into sets, of which one may be meant."""
        values = list(dict.fromkeys(map(as_choice, dict.fromkeys(self.cells(index)))))
        name = quoted(self.labels[index])
        return self.error(
            self.header_row,
            f"column {self.labels[index]!r} is not read, but {cause}; it holds {listing(values)}; "
            f"add where = {{ {name} = {quoted(values[0])} }} to choose rows, "
            f"or ignore = [{name}] to take them all ({self.file.how_to_say})",
        )

    def match(self, columns: Sequence[Column]) -> list[Match]:
        """Find each column by its surest heading. One that chooses the rows may be read too."""
        headings = {
            index: heading(cell)
            for index, cell in enumerate(self.header)
            if cell != "" and self._uses.get(index, (_CHOOSES,))[0] == _CHOOSES
        }
        for index, text in list(headings.items()):
            if index in self._uses and not any(text in column.headings for column in columns):
                del headings[index]
        try:
            found = match_headings(headings, self.labels, columns, self._is_credible)
        except ValueError as error:
            raise self.error(self.header_row, error) from None
        for index, column, spelling in found:
            self.use(index, column.key, spelling.unit)
        return found

    def _is_credible(self, match: Match) -> bool:
        """An optional column that only a synonym heads must also hold cells that can be read."""
        index, column, spelling = match
        is_mapped = self.header[index] != self.labels[index]
        if column.required or spelling.rank < BY_SYNONYM or is_mapped:
            return True
        read, readable = self._column_reader(match), []
        for cell in islice((c for c in self.cells(index) if c not in DASHES), _CELLS_TRIED):
            readable.append(False)
            with suppress(ValueError, NoUnitError):
                readable[-1] = read(cell) is not None
        return all(readable) if column.is_tentative and not column.notation else any(readable)
