"""What a cell means: a name, a number, a clock time, or yes or no. Each raises `ValueError`."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from ....sim.clock import parse_clock
from ....sim.units import DAY_S, HOUR_S
from ..text import folded

DASHES = frozenset(("-", "--", "---", "–", "—", "―", "－", "ー", "−", "...", "…"))
"""What people write in a cell that has no value."""

_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}(?:(?:[{other}]\d\d)*[{other} '’]\d{{3}})+([{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MINUS_SIGNS = str.maketrans("−–‐▲△", "-----")
_EXCEL_ERROR = re.compile(r"#(?:N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!)")
# Excel shows 25:10 as 1:10 on the first day of its calendar, and saves it so.
_EXCEL_DAY = re.compile(r"(?:1900[-/]0?1[-/]0?(\d)|0?1[/.]0?(1)[/.]1900)[ T]+(.*)")
_HALF_DAY = re.compile(r"(.*?) ?([ap])\.? ?m\.?", re.IGNORECASE)
_DATE = re.compile(r"(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?")
_WITHOUT_COLON = re.compile(r"([0-3]?\d)[ h時]?([0-5]\d)分?|([0-3]\d)([0-5]\d)([0-5]\d)", re.ASCII)
_EXCEL_DAY_ZERO = datetime.datetime(1899, 12, 31)
_TOTALS = ("total", "totals", "grand total", "計", "総計", "合計")
_FLAGS: dict[str, bool] = dict.fromkeys(
    ("true", "yes", "y", "1", "wahr", "vrai", "verdadero"), True
)
_FLAGS |= dict.fromkeys(("false", "no", "n", "0", "falsch", "faux", "falso"), False)


def is_total(cell: Any) -> bool:
    return isinstance(cell, str) and folded(cell) in _TOTALS


def as_name(cell: Any) -> str:
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise ValueError(f"the name has been turned into a date or time ({cell}); type it as text")
    if isinstance(cell, str) and _EXCEL_ERROR.fullmatch(cell):
        raise ValueError(f"the cell holds the error {cell}")
    return (
        str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).replace("\xa0", " ")
    )


def as_choice(cell: Any) -> str:
    """A cell as text to compare, in which a date is YYYY-MM-DD whatever its form."""
    text = folded(str(cell)).removesuffix(".0").removesuffix(" 00:00:00")
    date = _DATE.fullmatch(text)
    return f"{date[1]}-{date[2]:0>2}-{date[3]:0>2}" if date else text


def as_flag(cell: Any) -> bool:
    if (word := folded(as_name(cell))) not in _FLAGS:
        raise ValueError(f"expected true or false, got {cell!r:.60}")
    return _FLAGS[word]


def narrow(text: str) -> str:
    """Text with full-width digits and the various minus signs as plain ones."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_MINUS_SIGNS)


def _with_mark(text: str, mark: str) -> float | None:
    """The number, if the text is one when `mark` is the decimal mark."""
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[{other} '’]", "", text)
    elif other in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that some cell proves: 12,5 does, and 1,250 does not."""
    marks = set()
    for text in {narrow(cell) for cell in cells if isinstance(cell, str) and not cell.isdigit()}:
        possible = [mark for mark in ".," if _with_mark(text, mark) is not None]
        marks.update(possible if len(possible) == 1 else ())
    return marks


def as_number(cell: Any, marks: set[str], usual: str | None) -> float:
    """Read a number. `marks`, or else the `usual` mark, settle whether 1,250 is over a thousand."""
    number = None
    if isinstance(cell, str):
        text = narrow(cell)
        if not _EITHER_WAY.fullmatch(text):
            number = _with_mark(text, ".")
            number = _with_mark(text, ",") if number is None else number
        elif len(marks) == 1:
            number = _with_mark(text, next(iter(marks)))
        elif not marks and usual and usual in text:
            number = _with_mark(text, usual)
        else:
            whole = re.sub("[.,]", "", text)
            raise ValueError(
                f"{cell!r} may mean {whole} or {text.replace(',', '.')}; "
                f"write {whole}, or add a 0 to the decimals"
            )
    elif isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e300:
        number = float(cell)
    if number is None or not math.isfinite(number):
        raise ValueError(f"expected a number, got {str(cell)!r:.60}")
    return number


@lru_cache(maxsize=1 << 17, typed=True)
def as_clock(cell: Any) -> float:
    """Seconds after midnight, from text or from any of Excel's kinds of time cell."""
    if isinstance(cell, datetime.datetime):
        if cell.year > 1900:
            raise ValueError(f"{cell} has a date; give the time alone, with 25:00 for 1 a.m.")
        cell = max(cell - _EXCEL_DAY_ZERO, cell - datetime.datetime.combine(cell, datetime.time()))
    if isinstance(cell, datetime.timedelta):
        return parse_clock(round(cell.total_seconds(), 3))
    if isinstance(cell, float) and 0 < cell < 2:  # a time cell that has lost its format
        return round(cell * DAY_S, 3)
    if isinstance(cell, datetime.time):
        return parse_clock(cell)
    text, days = narrow(str(cell)), 0
    if match := _EXCEL_DAY.fullmatch(text):
        text, days = match[3], int(match[1] or match[2])
    if (match := _HALF_DAY.fullmatch(text)) and (time_s := parse_clock(match[1])) < 13 * HOUR_S:
        return days * DAY_S + time_s % (DAY_S / 2) + (match[2] in "pP") * DAY_S / 2
    return days * DAY_S + parse_clock(text)


@lru_cache(maxsize=1 << 17, typed=True)
def as_printed_clock(cell: Any) -> float:
    """As `as_clock`, and also `0506`, `050630`, `5h06`, and a working timetable's `0506½`."""
    text = str(cell).removesuffix(".0")
    half_s = 30.0 * text.endswith("½")
    if match := _WITHOUT_COLON.fullmatch(narrow(text.removesuffix("½"))):
        return parse_clock(":".join(filter(None, match.groups()))) + half_s
    return as_clock(text.removesuffix("½") if half_s else cell) + half_s
