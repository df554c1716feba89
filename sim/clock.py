"""Clock times: seconds after midnight of the service day, which may run past 24:00."""

import datetime
import math
import re
import unicodedata

from .errors import InputError
from .units import DAY_S

Span = tuple[float, float]
WHOLE_RUN: Span = (0.0, math.inf)
LATEST_S = 62 * DAY_S
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", re.ASCII)


def parse_clock(value: object) -> float:
    """Read `5:03`, `05:03:00`, `25:10`, a time of day, or a number of seconds."""
    if isinstance(value, datetime.time):
        value = value.replace(tzinfo=None).isoformat()
    if isinstance(value, str):
        match = _CLOCK.fullmatch(unicodedata.normalize("NFKC", value).strip())
        if match:
            seconds = float((match[3] or "0").replace(",", "."))
            value = 3600 * int(match[1]) + 60 * int(match[2]) + seconds
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f'{value!r} is not a clock time such as "05:03" or "25:10:30"')
    if not 0 <= value <= LATEST_S:
        raise InputError(f"a time must lie within {LATEST_S / DAY_S:.0f} days after midnight")
    return float(value)


def format_clock(time_s: float) -> str:
    """Write a time as HH:MM:SS, to the nearest second."""
    minutes, seconds = divmod(math.floor(time_s + 0.5), 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"


def parse_window(text: str) -> Span:
    """Read `17:00-20:00` as a start and an end."""
    ends = re.split(r"[-–~〜]", unicodedata.normalize("NFKC", text))
    if len(ends) != 2:
        raise InputError(f"{text!r} is not a window such as 17:00-20:00")
    start_s, end_s = map(parse_clock, ends)
    if end_s <= start_s:
        raise InputError(f"the window {text!r} must end after it starts; 1 a.m. next day is 25:00")
    return start_s, end_s


def format_window(span: Span) -> str:
    """The reverse of `parse_window`."""
    return "-".join(format_clock(time_s).removesuffix(":00") for time_s in span)
