"""CSV, TSV and Excel files as grids of cells, before any cell has a meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ...sim import InputError
from ...sim.errors import unknown
from .csv_out import unguarded
from .text import MOST_FILE_BYTES, ZIP_SIGNATURE, composed, decode, read_bytes

MOST_ROWS = 5_000_000
MOST_COLUMNS = 16_384
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_PADDING = " \t\r\n\xa0\u3000\u200b\u202f\ufeff"

Row = tuple[int, list[Any]]
"""A row's number as a spreadsheet shows it, and its cells. An empty cell is an empty string."""


class Grid(NamedTuple):
    """One way to read a file: a sheet of a workbook, or text cut at one delimiter."""

    source: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    sheet: str | None = None


def grids(path: Path, sheet: str | None = None) -> list[Grid]:
    """Every way to read a file, which is known by its content and not by its name."""
    content = read_bytes(path)
    if content.startswith(_OLD_EXCEL_SIGNATURE):
        raise InputError(f"{path}: an .xls workbook, or one with a password; save it as .xlsx")
    if content.startswith(ZIP_SIGNATURE):
        return _sheets(path, content, sheet)
    if sheet is not None:
        raise InputError(f"{path}: not a workbook, so it has no sheet {sheet!r}")
    text = decode(content, path)
    if max(text.count("\n"), text.count("\r")) > MOST_ROWS:
        raise InputError(f"{path}: more than the limit of {MOST_ROWS:,} rows")
    return [
        Grid(str(path), partial(_text_rows, path, text, delimiter), delimiter)
        for delimiter in ",;\t|"
    ]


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
    lines = io.StringIO(text.replace("\r\r\n", "\n"), newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            yield from _filled(number, [trimmed(cell) for cell in cells])
    except csv.Error as error:
        raise InputError(f"{path}: row {number + 1}: {error}; is a quote left open?") from None


def _sheets(path: Path, content: bytes, wanted: str | None) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_FILE_BYTES:
                raise ValueError(f"it unpacks to more than the limit of {MOST_FILE_BYTES >> 20} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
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
        Grid(source, partial(_sheet_rows, source, sheets[name]), sheet=name)
        for name, source in sources.items()
    ]


def _sheet_rows(source: str, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    try:
        for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            if number > MOST_ROWS or len(values) > MOST_COLUMNS:
                raise ValueError("more rows or columns than a sheet can have")
            texts = (trimmed(composed(v)) if isinstance(v, str) else v for v in values)
            yield from _filled(number, ["" if value is None else value for value in texts])
    except Exception as error:
        raise InputError(f"{source}: cannot be read: {error}") from None
