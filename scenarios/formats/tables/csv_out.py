"""Writing CSV that a spreadsheet opens safely, and that reads back unchanged."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

import numpy as np

from ....sim.clock import format_clock, parse_clock
from ....sim.files import PathLike, replacing

# Text that a spreadsheet would take for a formula, or the reader for a comment. Apostrophes in
# front count too, so that `unguarded` removes only the one that `guarded` added.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|# |\s*[=+\-@＝＋－＠])")


def guarded(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would otherwise run it."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """The reverse of `guarded`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def exact_clock(time_s: float) -> str:
    """HH:MM:SS, with as many decimals as it takes to read back as the same number."""
    whole_s, fraction_s = divmod(float(time_s), 1)
    clock = format_clock(whole_s)
    if not fraction_s:
        return clock
    short = f"{clock}.{np.format_float_positional(time_s).partition('.')[2]}"
    if parse_clock(short) == time_s:
        return short
    return f"{clock}.{np.format_float_positional(time_s % 60).partition('.')[2]}"


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return guarded(value)
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return "" if value != value else repr(value).removesuffix(".0")
    return value if value is None or isinstance(value, int) else guarded(str(value))


def write_rows(stream: TextIO, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write a table to a stream that was opened with `newline=""`."""
    writer = csv.writer(stream)
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write a table. Numbers are not rounded; None and NaN leave the cell empty.

    The byte-order mark is what makes Excel read the file as UTF-8.
    """
    with replacing(path) as partial, partial.open("w", encoding="utf-8-sig", newline="") as stream:
        write_rows(stream, header, rows)
