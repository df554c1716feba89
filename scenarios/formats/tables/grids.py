"""CSV, TSV and Excel files as grids of cells, before any cell has a meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, repeat, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from ....sim import InputError
from ....sim.errors import unknown
from ..text import MOST_FILE_BYTES, ZIP_SIGNATURE, composed, decode, marked_encoding, read_bytes
from .csv_out import unguarded

MOST_ROWS = 5_000_000
MOST_COLUMNS = 16_384
MOST_TEXT_COLUMNS = 200_000
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_PADDING = " \t\r\n\xa0\u3000\u200b\u202f\ufeff"

_PIECE = 1 << 16
_END = "\uffff"
UNSAVED = "=(no saved value)"
"""Stands for a formula that no spreadsheet program has worked out."""

Row = tuple[int, list[Any]]
"""A row's number as a spreadsheet shows it, and its cells. An empty cell is an empty string."""
RowTest = Callable[[list[Any]], bool]


class Grid(NamedTuple):
    """One way to read a file: a sheet of a workbook, or text cut at one delimiter."""

    source: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    sheet: str | None = None
    text: str = ""
    xml: bytes = b""
    """The text, or the sheet's XML, in which to count quickly."""


def grids(path: Path, sheet: str | None = None) -> list[Grid]:
    """Every way to read a file, which is known by its content and not by its name."""
    content = read_bytes(path)
    if content.startswith(_OLD_EXCEL_SIGNATURE):
        raise InputError(f"{path}: an .xls workbook, or one with a password; save it as .xlsx")
    if content.startswith(ZIP_SIGNATURE):
        return _sheets(path, content, sheet)
    if sheet is not None:
        raise InputError(f"{path}: not a workbook, so it has no sheet {sheet!r}")
    # In UTF-16, a byte of another letter may look like the end of a line.
    lines = (
        decode(content, path).encode()
        if marked_encoding(content) not in (None, "utf-8")
        else content
    )
    if (lines.count(b"\n") or lines.count(b"\r")) > MOST_ROWS:
        raise InputError(f"{path}: more than the limit of {MOST_ROWS:,} rows")
    text = decode(content, path)
    return [
        Grid(str(path), partial(_text_rows, path, text, delimiter), delimiter, text=text)
        for delimiter in ",;\t|"
    ]


def cell_at(cells: Sequence[Any], index: int) -> Any:
    """A cell of a row, which may have lost its empty cells at the end."""
    return cells[index] if index < len(cells) else ""


def margin(cells: Sequence[Any]) -> int:
    """The number of empty cells at the start of a row."""
    return next(index for index, cell in enumerate(cells) if cell != "")


def first_filled(cells: Sequence[Any]) -> Any:
    return cells[margin(cells)]


def trimmed(text: str) -> str:
    """A cell's text without the spaces around it, or the mark that kept it from being a formula."""
    return unguarded(text.strip(_PADDING))


def _filled(number: int, cells: list[Any]) -> Iterator[Row]:
    """The row without its trailing empty cells, unless it is empty or a comment."""
    while cells and cells[-1] == "":
        cells.pop()
    if cells and not (len(cells) == 1 and re.match("#|sep=.?$", str(cells[0]))):
        yield number, cells


def _text_rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    lines = chain(_lines(text), ["\n", _END])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number, has_guards = 0, "'" in text
    try:
        for number, cells in enumerate(reader, start=1):
            if cells == [_END] or (cells and cells[0].startswith("# ")):
                continue
            if len(cells) > MOST_TEXT_COLUMNS:
                raise InputError(f"{path}: more than the limit of {MOST_TEXT_COLUMNS:,} columns")
            if reader.line_num > number and _has_swallowed_rows(cells, delimiter):
                cause = "a quote is left open, and takes in the rows below; remove or double it"
                raise InputError(f"{path}: row {number}: {cause}")
            cells = [cell.strip(_PADDING) for cell in cells]
            if has_guards:
                cells = list(map(unguarded, cells))
            if len(cells) > 1 and cells[-1]:  # the usual row; skipping `_filled` saves time
                yield number, cells
            else:
                yield from _filled(number, cells)
    except csv.Error as error:
        raise InputError(f"{path}: row {number + 1}: {error}; is a quote left open?") from None


def _lines(text: str) -> Iterator[str]:
    """Piece by piece, since often only the first few are wanted."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE) + 1 or len(text)
        yield from io.StringIO(text[start:end].replace("\r\r\n", "\n"), newline="")
        start = end


def _has_swallowed_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell runs to the end of the file, or over a line that looks like a whole row."""
    further = (line for cell in cells for line in cell.splitlines()[1:])
    return any(line == _END or line.count(delimiter) >= max(len(cells) - 1, 2) for line in further)


def _sheets(path: Path, content: bytes, wanted: str | None) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_FILE_BYTES:
                raise ValueError(f"it unpacks to more than the limit of {MOST_FILE_BYTES >> 20} MB")
            parts = {n: archive.read(n) for n in archive.namelist() if "worksheets/" in n}
        has_formulas = any(map(_has_formulas, parts.values()))
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            typed = has_formulas and openpyxl.load_workbook(io.BytesIO(content), read_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
    except Exception as error:  # a damaged workbook fails in a dozen ways
        raise InputError(f"{path}: cannot be read as an .xlsx workbook: {error}") from None
    if wanted is None:
        names = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
    else:
        names = [name for name in sheets if name.casefold().strip() == wanted.casefold().strip()]
    if not names:
        raise InputError(f"{path}: {unknown('sheet', wanted or '', sheets)}")
    sources = {name: f"{path}: sheet {name!r}" for name in names}
    return [
        Grid(
            source,
            partial(_sheet_rows, source, sheets[name], typed and typed[name]),
            sheet=name,
            xml=parts.get(getattr(sheets[name], "_worksheet_path", ""), b""),
        )
        for name, source in sources.items()
    ]


def _has_formulas(xml: bytes) -> bool:
    return any(start + end in xml for start in (b"<f", b":f") for end in (b" ", b">", b"/"))


def _sheet_rows(source: str, sheet: Any, as_typed: Any) -> Iterator[Row]:
    """`as_typed` is the same sheet with formulas in place of their values, if it has any."""
    for each in filter(None, (sheet, as_typed)):
        each.reset_dimensions()  # some programs state them wrongly
    try:
        typed_rows = as_typed.iter_rows() if as_typed else repeat(())
        for number, (cells, typed) in enumerate(
            zip(sheet.iter_rows(), typed_rows, strict=False), 1
        ):
            if number > MOST_ROWS or len(cells) > MOST_COLUMNS:
                raise ValueError("more rows or columns than a sheet can have")
            yield from _filled(number, [_shown(*pair) for pair in zip_longest(cells, typed)])
    except Exception as error:
        raise InputError(f"{source}: cannot be read: {error}") from None


def _shown(cell: Any, typed: Any) -> Any:
    """A cell's value. One that shows as 1.85% holds 0.0185, so it is given as it shows."""
    value = cell.value
    if value is None:
        is_unsaved = typed is not None and typed.data_type == "f" and cell.data_type == "n"
        return UNSAVED if is_unsaved else ""
    if isinstance(value, str):
        return trimmed(composed(value))
    if type(value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{100 * value:.12e}%"
    return value
