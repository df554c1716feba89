"""frequencies.txt: trips that the feed gives once, with the headways at which they repeat."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import compress
from typing import NamedTuple

from ...sim.units import DAY_S
from ..formats.gtfs_feed import Feed
from ..formats.gtfs_rows import Rows
from ..formats.tables.cells import as_clock
from .report import Change, ImportReport

# An end before its start is read as the next day's if the period is then no longer than this.
_LONGEST_WRAPPED_S = 22 * 3600
# A period's trips are spread evenly if its last is closer than this share of a headway to the next.
_CLOSEST_SHARE = 0.5
_MEETS_S = 60  # periods are also written as 06:00:00 to 06:59:59, or to 06:59:00


class _Period(NamedTuple):
    start_s: int
    end_s: int
    headway_s: int
    is_exact: bool


class Frequencies:
    """The departures of each repeated trip."""

    def __init__(self, feed: Feed) -> None:
        keys = ("trip_id", "start_time", "end_time", "headway_secs")
        self._rows = rows = Rows(feed, "frequencies", keys, ["exact_times"], needed=False)
        rows.refuse_empty(*keys)
        starts_s, ends_s = (rows.parsed(key, as_clock) for key in keys[1:3])
        headways_s, exact = rows.numbers("headway_secs"), rows.numbers("exact_times")
        wraps = (ends_s < starts_s) & (ends_s + DAY_S - starts_s <= _LONGEST_WRAPPED_S)
        ends_s[wraps] += DAY_S
        rows.refuse(headways_s < 1, "headway_secs: must be at least 1")
        rows.refuse(ends_s < starts_s, "end_time is before start_time; 1 a.m. is 25:00")
        self._wrapped = set(rows["trip_id"][wraps])
        periods = defaultdict(list)
        columns = zip(rows["trip_id"], starts_s, ends_s, headways_s, exact, strict=True)
        for trip, start_s, end_s, headway_s, is_exact in compress(columns, rows.is_sound):
            end_s = max(end_s, start_s + 1)
            periods[trip].append(_Period(int(start_s), int(end_s), int(headway_s), is_exact == 1))
        self._departures_s = {trip: _departures_s(own) for trip, own in periods.items()}

    def require(self, trip_ids: Iterable[str]) -> None:
        """Refuse a bad row of one of these trips."""
        self._rows.require(trip_ids)

    def run_count(self, trip_id: str) -> int:
        """How often a trip runs in its day."""
        return sum(map(len, self._departures_s.get(trip_id, [range(1)])))

    def starts_s(self, trip_id: str, report: ImportReport) -> list[int]:
        """When a trip leaves. The list is empty if it has no frequencies."""
        if trip_id in self._wrapped:
            change = "its end_time in frequencies.txt was put past 24:00"
            report.changes.append(Change(trip_id, change))
        return sorted({s for period in self._departures_s.get(trip_id, ()) for s in period})


def _departures_s(periods: list[_Period]) -> list[range]:
    """A period leaves out its end. Without exact times, it does not bunch with the next."""
    found: list[range] = []
    for period in sorted(periods):
        own = range(period.start_s, period.end_s, period.headway_s)
        if found and not period.is_exact and 0 <= own.start - found[-1].stop <= _MEETS_S:
            before = found[-1]
            if before.step == own.step:
                own = range(found.pop().start, own.stop, own.step)
            elif own.start - before[-1] < _CLOSEST_SHARE * min(before.step, own.step):
                step_s = max((own.start - before.start) // len(before), 1)
                found[-1] = range(before.start, before.start + step_s * len(before), step_s)
        found.append(own)
    return found
