"""Meter readings as a table: a row to the energy of one meter over one period."""

import datetime
from collections.abc import Callable
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ....sim.arrays import Table as Array
from ....sim.units import DAY_S, HOUR_S
from .columns import Column, TableFile, heading
from .moments import is_moment
from .periods import Periods, read_periods
from .reader import read_table
from .table import Table

MOST_READINGS = 200_000
_MOST_KWH = 1e12
# If this many readings each exceed the last, they are running totals.
_FEWEST_OF_A_REGISTER = 12
_CLOCK_CHANGE_MONTHS, _SUNDAY = (3, 4, 10, 11), 6

_ENERGY_WORDS = ("", "energy", "consumption", "usage", "import", "metered", "supplied", "電力量")
_METER_WORDS = ("meter", "substation", "meter name", "meter id", "feeder name", "変電所")
_KWH = Column("kwh", "number", _ENERGY_WORDS, {"kwh": 1.0, "mwh": 1e3, "gwh": 1e6, "wh": 1e-3})
_METER = Column("feeder", "name", _METER_WORDS, required=False)


class Readings(NamedTuple):
    """Times are in seconds after the midnight that starts `date`, if the table has dates."""

    source: str
    date: datetime.date | None
    meter_names: list[str]
    meters: Array
    starts_s: Array
    ends_s: Array
    kwh: Array


def read_readings(file: TableFile, meter_named: Callable[[str | None], str]) -> Readings:
    """`meter_named` gives the meter that a cell, or none, stands for, or raises `ValueError`."""
    table = read_table(file, [_KWH], is_data=_is_reading, most_rows=MOST_READINGS)
    periods = read_periods(table, [replace(_KWH, required=False), _METER], [_METER.key])
    periods = _without_gaps(table, periods)
    rows = [row for row, _ in periods.records]
    first = periods.records[0][1]
    if "time" in first and "end" not in first:
        table.warn(table.header_row, "each time is taken as a period's start; if not, head it end")
    names: dict[str | None, str] = {}
    for row, values in periods.records:
        if (given := values.get(_METER.key)) not in names:
            try:
                names[given] = meter_named(given)
            except ValueError as error:
                raise table.error(row, error) from None
        if abs(values["kwh"]) > _MOST_KWH:
            raise table.error(row, f"{values['kwh']:g} kWh is more than any railway draws")
    if None in names and len(names) > 1:
        row = next(row for row, values in periods.records if _METER.key not in values)
        raise table.error(row, "the row names no meter; for the whole supply, write total")
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names.values()))}
    meters = np.array([numbers[names[values.get(_METER.key)]] for _, values in periods.records])
    kwh = np.array([values["kwh"] for _, values in periods.records])
    for number in numbers.values():
        own = np.flatnonzero(meters == number)
        own = own[periods.starts_s[own].argsort(kind="stable")]
        _refuse_overlaps(table, periods, own)
        if len(own) >= _FEWEST_OF_A_REGISTER and (np.diff(kwh[own]) > 0).all():
            raise table.error(
                rows[own[0]],
                "every reading is above the one before, like a meter's register; "
                "give the energy of each period instead",
            )
    starts_s, ends_s = periods.starts_s, periods.ends_s
    return Readings(table.source, periods.date, list(numbers), meters, starts_s, ends_s, kwh)


def _is_reading(head: Any, cells: list[Any]) -> bool:
    """A row for the meter named `total` has its own period, unlike a row of sums."""
    return heading(head) in _METER.headings and any(map(is_moment, cells))


def _without_gaps(table: Table, periods: Periods) -> Periods:
    """A meter that was out of order leaves empty cells."""
    is_read = np.array(["kwh" in values for _, values in periods.records])
    if not is_read.any():
        raise table.error(table.header_row, "the column of kwh is empty")
    if not is_read.all():
        row, count = periods.records[is_read.argmin()][0], np.count_nonzero(~is_read)
        table.warn(row, f"it has no reading, and is left out; there are {count:,} such rows")
    records = list(compress(periods.records, is_read))
    return Periods(periods.date, periods.starts_s[is_read], periods.ends_s[is_read], records)


def _refuse_overlaps(table: Table, periods: Periods, rows: Array) -> None:
    for place in np.flatnonzero(periods.starts_s[rows[1:]] < periods.ends_s[rows[:-1]]):
        if not _clocks_may_go_back(periods, rows[place]):
            earlier, later = (periods.records[row][0] for row in rows[place : place + 2])
            raise table.error(
                later,
                f"its period overlaps that of row {earlier}; "
                "if they are different meters, name them in a column headed feeder",
            )


def _clocks_may_go_back(periods: Periods, row: int) -> bool:
    if periods.date is None:
        return False
    days = periods.starts_s[row] // DAY_S
    date = periods.date + datetime.timedelta(days)
    is_early = periods.ends_s[row] - days * DAY_S <= 4 * HOUR_S
    return bool(is_early and date.weekday() == _SUNDAY and date.month in _CLOCK_CHANGE_MONTHS)
