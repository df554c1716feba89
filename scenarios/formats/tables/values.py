"""Reading cells by their column's kind and unit, and by their table's decimal mark."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from .cells import DASHES, as_flag, as_name, as_number, as_printed_clock
from .columns import WITHOUT_UNIT, Kind, heading
from .matching import Match

CellReader = Callable[[Any], Any]
"""Gives a filled cell's value, or raises `ValueError`."""

_READERS: dict[Any, CellReader] = {"name": as_name, "clock": as_printed_clock, "flag": as_flag}
# A cell may repeat its heading's unit as one of these signs.
_SIGNS = {"%": ("pct", "percent"), "‰": ("permille", "permil")}


class NoUnitError(Exception):
    """A number stands under a heading that gives no unit. The heading's row is to blame."""


class Values(NamedTuple):
    """How one table writes its values."""

    delimiter: str | None
    marks: set[str]
    """The decimal marks that its cells have shown."""

    def number(self, cell: Any, scale: float | None = None, is_count: bool = False) -> float:
        """A cell's number, times `scale`. Raises `ValueError`."""
        marks, usual = self.marks, "," if self.delimiter == ";" else "."
        if is_count and not marks and isinstance(cell, str):
            # In a count, 1,250 is over a thousand. But a program may write three decimals, so
            # the table's usual mark is still a decimal point in plain CSV, and in doubt elsewhere.
            if usual not in cell:
                marks = {usual}
            elif self.delimiter != ",":
                usual = None
        amount = as_number(cell, marks, usual)
        # In decimal, so that 1.001 km is exactly 1001 m.
        return amount if scale in (None, 1) else float(Decimal(repr(amount)) * Decimal(repr(scale)))

    def reader(self, head: Any, kind: Kind, scale: float | None) -> CellReader:
        """For cells of one kind under the heading `head`."""
        if kind not in ("number", "count") and scale is None:
            return kind if callable(kind) else _READERS[kind]
        read = partial(self.number, scale=scale, is_count=kind == "count")
        for sign, units in _SIGNS.items():
            if heading(head).endswith(units):
                return lambda c, sign=sign: read(c.rstrip(f" {sign}") if isinstance(c, str) else c)
        return read

    def column_reader(self, match: Match, head: Any, label: str) -> CellReader:
        """As `reader`, with the column's own notation. In an optional column a dash gives None."""
        _, column, spelling = match
        read_plain = self.reader(head, column.kind, spelling.scale)
        may_be_dash = not column.required and column.kind != "name"

        def read(cell: Any) -> Any:
            if may_be_dash and cell in DASHES:
                return None
            notation = column.notation if isinstance(cell, str) else None
            if notation and (value := notation(cell, spelling.unit)) is not None:
                return value
            value = read_plain(cell)
            if spelling.rank == WITHOUT_UNIT and value != 0:
                cause = f"{cell!r} under {label!r} has no unit"
                raise NoUnitError(
                    f"no column is headed {column.key}, and {cause}; a heading must give its unit"
                )
            return value

        return read
