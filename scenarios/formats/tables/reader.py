"""The one table reader: finds the sheet, the delimiter and the header."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from ....sim import InputError
from ....sim.errors import listing
from .columns import Column, TableFile, heading, missing_columns, renamed
from .grids import MOST_ROWS, Grid, Row, RowTest, cell_at, grids
from .sizes import has_more_rows
from .table import Table, TotalTest

MOST_TITLE_ROWS = 50
_UNITS = {"kwh", "mwh", "wh", "ch", "chains", "yd", "yds", "yards"}
_UNITS |= {"", "m", "km", "mi", "miles", "ft", "kmh", "mph", "permille", "pct", "kn"}


def read_table(
    file: TableFile,
    columns: Sequence[Column],
    is_other_header: RowTest = lambda _: False,
    is_first_row: RowTest = lambda _: False,
    *,
    is_data: TotalTest = lambda *_: False,
    most_rows: int = MOST_ROWS,
    usual_sheet: str = "",
    check_size: Callable[[Grid, Row], None] = lambda *_: None,
) -> Table:
    """The table under the first row that heads the required columns.

    If no row does, the header is the first row that passes `is_other_header`, or failing that the
    first that passes `is_first_row` or stands above one that does. `is_data` is as for `Table`.
    Of several sheets that fit, one with `usual_sheet` in its name is taken, with a warning.
    `check_size` sees the grid and its header before the other rows are parsed.
    """
    tops = [(grid, _top(grid)) for grid in grids(file.path, file.sheet)]
    for is_header in (
        lambda cells, _: not missing_columns(cells, columns),
        lambda cells, _: is_other_header(cells),
        lambda cells, below: is_first_row(cells) or (bool(below) and is_first_row(below)),
    ):
        firsts = ((grid, _header_row(file, top, is_header)) for grid, top in tops)
        if fitting := [(grid, number) for grid, number in firsts if number]:
            break
    else:
        raise _no_header(file, tops, columns)
    sheets = [grid.sheet for grid, _ in fitting if grid.sheet is not None]
    named = [
        fit for fit in fitting if len(sheets) < 2 or heading(fit[0].sheet) == heading(file.topic)
    ]
    usual = [fit for fit in fitting if usual_sheet and usual_sheet in heading(fit[0].sheet)]
    choose = f'sheets {listing(sheets)} all fit; choose one with sheet = "..." ({file.how_to_say})'
    if not (named or usual):
        raise InputError(f"{file.path}: {choose}")
    grid, header_row = (named or usual)[0]
    too_long = InputError(f"{grid.source}: more than the limit of {most_rows:,} rows")
    if has_more_rows(grid, header_row, most_rows):
        raise too_long
    check_size(grid, next(row for row in _rows(grid) if row[0] == header_row))
    rows = list(islice(_rows(grid), MOST_TITLE_ROWS + most_rows + 1))
    start = next(index for index, row in enumerate(rows) if row[0] == header_row)
    if len(rows) - start - 1 > most_rows:
        raise too_long
    table = Table(file, grid, rows[:start], rows[start:], is_data)
    if not named:
        table.warn(header_row, f"this sheet was read, but {choose}")
    return table


def _header_row(
    file: TableFile, top: list[Row], is_header: Callable[[list[Any], list[Any]], bool]
) -> int:
    """The number of the first row that is a header, or 0."""
    belows = [*(cells for _, cells in top[1:]), []]
    for (number, cells), below in zip(top, belows, strict=False):
        named = renamed(cells, file)
        if any(cell != "" for cell in named) and is_header(named, below):
            return number
    return 0


def _rows(grid: Grid) -> Iterator[Row]:
    """A grid's rows, with a row of units taken into the headings above it."""
    rows = grid.rows()
    top: list[Row] = []
    try:
        for row in islice(rows, MOST_TITLE_ROWS):
            _add_row(top, row)
    except InputError:
        yield from top  # so that the header is still found, and the fault put down to its row
        raise
    yield from top
    yield from rows


def _add_row(top: list[Row], row: Row) -> None:
    cells, units = row[1], [heading(cell) for cell in row[1]]
    # A heading may be merged over two units, such as miles and chains.
    if not (top and len(cells) <= len(top[-1][1]) + 1 and any(units) and set(units) <= _UNITS):
        top.append(row)
        return
    header = top[-1][1]
    header += [""] * (len(cells) - len(header))
    for index, unit in enumerate(units):
        above = str(cell_at(header, index))
        if unit and heading(re.split(r"[_ (\[]", above)[-1]) != unit:
            header[index] = f"{above} ({cells[index]})".lstrip()


def _top(grid: Grid) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # perhaps only the wrong delimiter; the right one reports it
        rows.extend(islice(_rows(grid), MOST_TITLE_ROWS))
    return rows


def _no_header(
    file: TableFile, tops: list[tuple[Grid, list[Row]]], columns: Sequence[Column]
) -> InputError:
    rows = [(grid, number, cells) for grid, top in tops for number, cells in top]
    if not rows:
        for grid, _ in tops:
            next(grid.rows(), None)  # raises if the file is not empty but unreadable
        return InputError(f"{file.path}: the file is empty")

    def missing(cells: list[Any]) -> list[Column]:
        return missing_columns(renamed(cells, file), columns)

    grid, number, cells = min(rows, key=lambda row: (len(missing(row[2])), -len(row[2])))
    wanted = [column.key for column in missing(cells)]
    has_units = any(column.units and column.kind == "number" for column in missing(cells))
    return InputError(
        f"{grid.source}: row {number}: no column is headed {' and '.join(wanted)}; "
        f"found {listing((str(cell)[:40] for cell in cells), 40)}"
        + ("; a heading must give its unit" if has_units else "")
        + f'; or add columns = {{ "its heading" = "{"".join(wanted[:1])}" }} '
        f"({file.how_to_say})"
    )
