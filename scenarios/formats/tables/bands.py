"""Time bands in a demand table: `07:00-09:00`, `7-9`, or the hour `7`."""

import re
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise, product
from typing import Any

from ....sim.units import DAY_S, HOUR_S
from ..text import folded
from .cells import as_printed_clock
from .table import Record, Table

_HOUR = re.compile(r"([0-3]?\d)(?:\.0)? ?(?:([ap])\.?m\.?|h|時台?)?")
_HALF_DAY = re.compile(r"[ap]\.? ?m\.?$")
_BETWEEN = re.compile(r" ?(?:[-–—~〜]|\bto\b|\bbis\b) ?")


def as_hour(cell: Any) -> float:
    """A time, which may be a bare hour."""
    if not (match := _HOUR.fullmatch(folded(str(cell)))):
        return as_printed_clock(cell)
    hour = int(match[1])
    return HOUR_S * (hour % 12 + 12 * (match[2] == "p") if match[2] else hour)


@lru_cache(maxsize=4096)
def as_band(cell: Any) -> tuple[float, float]:
    """The start and the end of a band. An end after midnight is put past 24:00."""
    ends = _BETWEEN.split(folded(str(cell)))
    is_month = re.fullmatch(r"\d{4}-\d\d?", str(cell))
    if len(ends) == 2 and not is_month:
        with suppress(ValueError):
            start_s, end_s = _ends_s(*ends)
            if end_s % 900 == 840:  # 07:00-07:59 ends at 08:00
                end_s += 60
            return start_s, end_s + DAY_S * (end_s <= start_s)
    raise ValueError(f"{cell!r} is not a time band such as 07:00-09:00")


def _ends_s(start: str, end: str) -> tuple[float, float]:
    """If only one end says am or pm, the other takes the half that makes the band shortest."""
    choices_s = []
    for own, other in ((start, end), (end, start)):
        time_s = as_hour(own)
        is_open = _HALF_DAY.search(other) and not _HALF_DAY.search(own) and time_s < 13 * HOUR_S
        half_s = DAY_S / 2
        choices_s.append([time_s % half_s, time_s % half_s + half_s] if is_open else [time_s])
    return min(product(*choices_s), key=lambda band: (band[1] - band[0]) % DAY_S or DAY_S)


def is_band(cell: Any) -> bool:
    with suppress(ValueError):
        return bool(as_band(cell))
    return False


def add_ends(table: Table, records: list[Record], is_hourly: bool) -> None:
    """Where rows give only a start, each lasts an hour, or as long as the steps between starts."""
    starts_s = sorted({values["start"] for _, values in records if "start" in values})
    steps_s = {later - earlier for earlier, later in pairwise(starts_s)}
    step_s = min(steps_s | {HOUR_S} if is_hourly else steps_s, default=None)
    if starts_s and (step_s is None or step_s > HOUR_S or any(s % step_s for s in steps_s)):
        cause = "the rows have starts, but no ends and no even step of an hour or less"
        raise table.error(table.header_row, f"{cause}; add a column `end`")
    for _, values in records:
        if "start" in values:
            values["end"] = values["start"] + step_s
