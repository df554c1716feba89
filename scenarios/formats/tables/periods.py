"""Tables with a row to a period of time, such as prices and meter readings."""

import calendar
import datetime
from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ....sim.arrays import Table as Array
from ....sim.units import DAY_S, HOUR_S
from .columns import Column, heading
from .moments import Moment, as_moment, is_moment
from .table import Record, Table

_ZONES = ("", "local", "local time", "utc", "gmt", "bst", "cet", "jst", "ist", "est", "pst")
_SLOT_S, _MOST_SLOTS = 1800.0, 50
_CELLS_TRIED = 20
_MOST_YEARS = 30


def _zoned(*words: str) -> tuple[str, ...]:
    return tuple(f"{word} {zone}" for word in words for zone in _ZONES)


def _ways_to_say(word: str, *others: str) -> tuple[str, ...]:
    forms = ("{}", "{} time", "{} date", "{} datetime", "period {}", "interval {}", "date {}")
    return _zoned(*(form.format(each) for form in forms for each in (word, *others)))


_STARTS = (*_ways_to_say("start", "from"), "valid from", "開始", "開始時刻", "開始日時")
_ENDS = (*_ways_to_say("end", "to", "until", "ending"), "valid to", "終了", "終了時刻", "終了日時")
_STAMPS = (*_zoned("time", "timestamp", "datetime"), "日時", "時刻")
TIME_COLUMNS = (
    Column("start", as_moment, _STARTS, required=False),
    Column("end", as_moment, _ENDS, required=False),
    Column("time", as_moment, _STAMPS, required=False),
    Column(
        "date", as_moment, ("day", "month", "settlement date", "日付", "受渡日"), required=False
    ),
    Column("settlement_period", "number", ("時刻コード",), required=False),
    Column("start_s", "number", required=False),
    Column("end_s", "number", required=False),
)
TIME_KEYS = tuple(column.key for column in TIME_COLUMNS)


class Periods(NamedTuple):
    """Times are in seconds after the midnight that starts `date`, if the table has dates."""

    date: datetime.date | None
    starts_s: Array
    ends_s: Array
    records: list[Record]


def heads_times(cells: Sequence[Any]) -> bool:
    """Whether a row heads a column of times."""
    return any(heading(cell) in column.headings for cell in cells for column in TIME_COLUMNS)


def read_periods(table: Table, others: Sequence[Column], series_keys: Sequence[str]) -> Periods:
    """Among rows that agree in `series_keys`, one without an end lasts until the next."""
    found = table.match([*TIME_COLUMNS, *others])
    keys = {match.column.key for match in found}
    if keys.isdisjoint(TIME_KEYS):
        raise table.error(table.header_row, "no column is headed start")
    for index in table.unread() if keys.isdisjoint(("end", "end_s")) else ():
        if all(map(is_moment, islice(table.cells(index), _CELLS_TRIED))):
            raise table.refusal(index, "it looks like the times of periods", "end")
    records = table.read(found, (*TIME_KEYS, *series_keys))
    numbers: dict[str, int] = {}
    names = (str([values.get(key) for key in series_keys]) for _, values in records)
    series = np.array([numbers.setdefault(name, len(numbers)) for name in names])
    edges = _Edges(table, records)
    for number in range(len(numbers)):
        edges.complete(np.flatnonzero(series == number))
    for index in np.flatnonzero(~(edges.ends_s > edges.starts_s))[:1]:
        raise table.error(records[index][0], "the period must end after it starts")
    origin_s = edges.starts_s.min() // DAY_S * DAY_S if edges.is_dated else 0.0
    if edges.ends_s.max() - origin_s > _MOST_YEARS * 366 * DAY_S:
        raise table.error(records[edges.ends_s.argmax()][0], f"over {_MOST_YEARS} years in all")
    date = _date_of(origin_s) if edges.is_dated else None
    return Periods(date, edges.starts_s - origin_s, edges.ends_s - origin_s, records)


def _date_of(time_s: float) -> datetime.date:
    return datetime.date.fromordinal(int(time_s // DAY_S))


def _month_after_s(time_s: float) -> float:
    date = _date_of(time_s)
    return time_s + calendar.monthrange(date.year, date.month)[1] * DAY_S


class _Edges:
    """Each row's start and end, in seconds from the calendar's first day; NaN until known."""

    def __init__(self, table: Table, records: list[Record]) -> None:
        self._table, self._records = table, records
        moments = [(n, v) for n, row in records for v in row.values() if isinstance(v, Moment)]
        self._month_first = self._is_month_first([(n, m) for n, m in moments if m.may_swap])
        self.is_dated = any(moment.year for _, moment in moments)
        self.starts_s, self.ends_s = np.array([self._span(*record) for record in records]).T

    def _is_month_first(self, moments: list[tuple[int, Moment]]) -> bool:
        if any(moment.day > 12 for _, moment in moments):
            return False
        if any(moment.month > 12 for _, moment in moments):
            return True
        for row, moment in ((row, m) for row, m in moments if m.day != m.month):
            dates = moment._replace(clock_s=None), Moment(moment.year, moment.day, moment.month)
            raise self._table.error(row, "the date may be {} or {}; write it so".format(*dates))
        return False

    def _span(self, row: int, values: dict[str, Any]) -> tuple[float, float]:
        try:
            return self._given_span(values)
        except ValueError as error:
            raise self._table.error(row, error) from None

    def _given_span(self, values: dict[str, Any]) -> tuple[float, float]:
        day, start, end = values.get("date"), values.get("start"), values.get("end")
        if (time := values.get("time")) is not None:
            if start and (start.clock_s or day):
                raise ValueError("both start and time are given; list one in ignore")
            day, start = day or start, time
        start = Moment(clock_s=values["start_s"]) if "start_s" in values else start
        end = Moment(clock_s=values["end_s"]) if "end_s" in values else end
        if (slot := values.get("settlement_period")) is not None and start is None:
            if slot not in range(1, _MOST_SLOTS + 1):
                raise ValueError(f"settlement periods are numbered from 1 to 48, not {slot:g}")
            start, end = Moment(clock_s=(slot - 1) * _SLOT_S), Moment(clock_s=slot * _SLOT_S)
        if start is None and (end is None or end.year):
            start = day
        dated = next((moment for moment in (start, day, end) if moment and moment.year), None)
        if (start or end) is None or (dated is None and self.is_dated):
            raise ValueError("the row has no time" if (start or end) is None else "it has no date")
        start_s, end_s = (self._time_s(moment, dated) for moment in (start, end))
        if end and not end.year and end_s <= start_s:
            end_s += DAY_S
        if start and start.year and not start.day and end is None:
            end = start
        if end and end.year and not end.day:
            end_s = _month_after_s(self._time_s(end, dated))
        # A period that ends at 00:29 or 23:59:59 is followed by one that starts on the minute.
        spare_s = -(end_s - start_s) % 300
        return start_s, end_s + (spare_s if spare_s in (1, 60) and end_s % 300 else 0)

    def _time_s(self, moment: Moment | None, dated: Moment | None) -> float:
        if moment is None:
            return np.nan
        dated = moment if moment.year else dated
        day = dated.date(self._month_first).toordinal() if dated else 0
        if not 0 <= (moment.clock_s or 0.0) <= 62 * DAY_S:
            raise ValueError("a time must lie within 62 days after midnight")
        return day * DAY_S + (moment.clock_s or 0.0)

    def complete(self, rows: Array) -> None:
        """Fill in the starts or the ends that the rows of one series do not give."""
        starts_s, ends_s = self.starts_s[rows], self.ends_s[rows]
        if np.isnan(ends_s).all():
            self.ends_s[rows] = starts_s + self._lengths_s(starts_s, rows)
        elif np.isnan(starts_s).all():
            self.starts_s[rows] = ends_s - self._lengths_s(-ends_s, rows)
            if not self.is_dated:  # the period that ends at 00:00 is the day's last
                shifts_s = DAY_S * (self.starts_s[rows] < 0)
                self.starts_s[rows] += shifts_s
                self.ends_s[rows] += shifts_s
        elif (blank := np.isnan(starts_s + ends_s)).any():
            row = self._records[rows[blank.argmax()]][0]
            raise self._table.error(row, "its start or its end is empty")
        elif self.is_dated and self._names_last_days(rows):
            self.ends_s[rows] += DAY_S

    def _lengths_s(self, times_s: Array, rows: Array) -> Array:
        """Until the next row. Where most rows are evenly spaced, a longer wait is a gap."""
        distinct_s, places = np.unique(times_s, return_inverse=True)
        steps_s = np.diff(distinct_s)
        if not len(steps_s):
            if times_s[0] % DAY_S or times_s[0] < 0:
                raise self._table.error(self._records[rows[0]][0], "give its start and its end")
            return np.full(len(rows), DAY_S)
        if times_s.min() > 0 and self.is_dated and steps_s.min() >= 28 * DAY_S:
            ends_s = np.array([_month_after_s(time_s) for time_s in distinct_s])
            if np.isin(ends_s[:-1], distinct_s).mean() > 0.5:
                return (ends_s - distinct_s)[places]
        sizes_s, counts = np.unique(steps_s, return_counts=True)
        usual_s = sizes_s[counts.argmax()]
        is_even = counts.max() > max(len(steps_s) / 2, 0 if usual_s <= HOUR_S else 2)
        if is_even:
            return np.minimum(np.append(steps_s, usual_s), usual_s)[places]
        last_s = (distinct_s[0] - distinct_s[-1]) % DAY_S or DAY_S
        return np.append(steps_s, last_s)[places]

    def _names_last_days(self, rows: Array) -> bool:
        """Whether each end is the last day of its period, as on a bill, and not the day after."""
        starts_s, ends_s = self.starts_s[rows], self.ends_s[rows]
        ends = [self._records[row][1].get("end") for row in rows]
        if (starts_s % DAY_S).any() or not all(e and e.day and not e.clock_s for e in ends):
            return False
        if (ends_s == starts_s).any():
            return True
        if np.isin(ends_s, starts_s).any():
            return False
        if np.isin(ends_s + DAY_S, starts_s).any():
            return True
        start = _date_of(starts_s[0])
        for extra_s in (0.0, DAY_S):
            if _date_of(ends_s[0] + extra_s).day == start.day:
                return extra_s > 0
        if ends[0].clock_s is not None:
            return False
        days = round((ends_s[0] - starts_s[0]) / DAY_S) + 1
        self._table.warn(
            self._records[rows[0]][0],
            f"the end is taken as the period's last day, which makes {days} days; "
            "if the period ends as that day starts, write 00:00 after the date",
        )
        return True
