"""Cells that hold a date, a time of day, or both; and lists of months or weekdays."""

import datetime
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from ....sim.model.tariff import WEEKDAYS
from ..text import folded
from .cells import as_clock, as_name

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_NAME = rf"(?P<m>{'|'.join(MONTHS)})[a-z]*\.?"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_DATES = [
    re.compile(rf"{form}(?:(?:t|,? )(?P<clock>.+))?")
    for form in (
        r"(?P<y>\d{4})[-/.年](?P<m>\d\d?)(?:月|[-/.月](?P<d>\d\d?)日?)?",
        r"(?P<y>[12]\d{3})(?P<m>[01]\d)(?P<d>[0-3]\d)",
        rf"(?P<d>\d\d?)\.(?P<m>\d\d?)\.{_YEAR}",
        rf"(?P<d>\d\d?)(?P<either>[-/])(?P<m>\d\d?)[-/]{_YEAR}",
        r"(?P<m>\d\d?)[-/.](?P<y>\d{4})",
        rf"(?P<d>\d\d?)[- ]{_NAME}[- ]{_YEAR}",
        rf"{_NAME}[- ](?:(?P<d>\d\d?),? )?(?P<y>\d{{4}})",
    )
]
_ZONE = re.compile(r"(?<=\d) ?(?:z|utc|gmt|[+-]\d\d:?\d\d)$")
_YEARS = range(1901, 2200)


class Moment(NamedTuple):
    """As it is written. `year` is 0 without a date, and `day` is 0 for a whole month."""

    year: int = 0
    month: int = 0
    day: int = 0
    clock_s: float | None = None
    may_swap: bool = False
    """Whether the month may have been written before the day."""

    def date(self, month_first: bool) -> datetime.date:
        month, day = self.month, self.day
        month, day = (day, month) if self.may_swap and month_first else (month, day)
        try:
            return datetime.date(self.year, month, day or 1)
        except ValueError:
            raise ValueError(f"there is no day {day} of month {month} in {self.year}") from None

    def __str__(self) -> str:
        date = f"{self.year}-{self.month:02d}-{self.day:02d}".removesuffix("-00")
        minutes = round((self.clock_s or 0) / 60)
        clock = f"{minutes // 60:02d}:{minutes % 60:02d}"
        return " ".join([date] * bool(self.year) + [clock] * (self.clock_s is not None))


@lru_cache(maxsize=1 << 16, typed=True)
def as_moment(cell: Any) -> Moment:
    """A time zone is dropped: the clock is read as it is written."""
    text = folded(str(cell))
    match = next(filter(None, (form.fullmatch(text) for form in _DATES)), None)
    year = int(match["y"]) + 2000 * (len(match["y"]) == 2) if match else 0
    try:
        if not match or year not in _YEARS:  # Excel dates a bare time to 1900
            return Moment(clock_s=as_clock(cell))
        parts = match.groupdict()
        return Moment(
            year,
            MONTHS.index(parts["m"]) + 1 if parts["m"] in MONTHS else int(parts["m"]),
            int(parts.get("d") or 0),
            as_clock(_ZONE.sub("", parts["clock"])) if parts["clock"] else None,
            "either" in parts,
        )
    except ValueError:
        raise ValueError(
            f"expected a time such as 05:30, a date such as 2024-04-15, or both, got {cell!r:.60}"
        ) from None


def is_moment(cell: Any) -> bool:
    """Whether a cell is plainly a date or a time, and not a number that could pass for one."""
    try:
        return bool(as_moment(cell).year) or ":" in str(cell)
    except ValueError:
        return False


def as_months(cell: Any) -> list[int]:
    """`6-9`, `Nov-Feb` or `1, 2, 12`."""
    numbers = tuple(str(number) for number in range(1, len(MONTHS) + 1))
    return [index + 1 for index in _chosen(cell, [MONTHS, numbers], "months such as 6-9")]


def as_weekdays(cell: Any) -> list[str]:
    """`mon-fri`, `Saturday, Sunday`, `weekdays` or `weekends`."""
    text = re.sub("weekends?", "sat-sun", re.sub("weekdays?", "mon-fri", folded(as_name(cell))))
    return [WEEKDAYS[index] for index in _chosen(text, [WEEKDAYS], "days such as mon-fri")]


def cyclic_range(first: int, last: int, count: int) -> list[int]:
    """The places from `first` to `last` in a cycle of `count`, such as November to February."""
    return [(first + step) % count for step in range((last - first) % count + 1)]


def _chosen(cell: Any, cycles: Sequence[Sequence[str]], example: str) -> list[int]:
    places = {name: index for cycle in cycles for index, name in enumerate(cycle)}
    text, count = folded(as_name(cell)), len(cycles[0])
    if text == "all":
        return list(range(count))
    chosen = []
    for part in re.split("[,;/ ]+", re.sub(" ?[-–~] ?| to ", "-", text)):
        ends = [places.get(word.lstrip("0")[:3], -1) for word in part.split("-")]
        if -1 in ends or len(ends) > 2:
            raise ValueError(f"expected {example}, got {cell!r:.60}")
        chosen += cyclic_range(ends[0], ends[-1], count)
    return chosen
