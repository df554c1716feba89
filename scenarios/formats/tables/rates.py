"""Prices and carbon intensity as a table: a row to a period, on a date or on every day."""

import datetime
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from ....sim.errors import listing, unknown
from ....sim.model.tariff import MOST_PERIODS, CarbonPeriod, PricePeriod, RatePeriod
from ....sim.units import DAY_S
from ..references import Keys
from ..text import folded
from .columns import Column, TableFile, heading, missing_columns, quoted
from .moments import as_months, as_weekdays
from .periods import Periods, heads_times, read_periods
from .rate_sheet import SHEET_COLUMNS, read_rate_sheet
from .reader import read_table
from .table import Table

_PER_ENERGY = re.compile(r"(?P<what>.*?)(?:/|per)[ _]*(?P<unit>[km]wh)\W*")
_KWH_PER = {"kwh": 1.0, "mwh": 0.001}
_GRAMS = re.compile(r"(?<![a-z])(g|kg|t|lbs?)(?![a-z])|(?<![a-z])(g|kg|t|lbs?)co2")
_GRAMS_IN = {"g": 1.0, "kg": 1000.0, "t": 1e6, "lb": 453.59237, "lbs": 453.59237}
_CURRENCIES = {"$": "$", "€": "EUR", "£": "GBP", "¥": "JPY", "円": "JPY", "yen": "JPY"}
_CURRENCIES |= {code.lower(): code for code in ("USD", "EUR", "GBP", "JPY", "CHF", "INR", "AUD")}
# Hundredths of a currency's unit, each with the currency if it tells which.
_HUNDREDTHS = dict.fromkeys(("c", "¢", "ct", "cts", "cent", "cents", "öre", "øre", "paise"), "")
_HUNDREDTHS |= {"p": "GBP", "pence": "GBP", "eurocent": "EUR", "eurocents": "EUR", "rappen": "CHF"}
# As in c€/kWh or cents USD/kWh. A lone c is too common a label to count but before the euro's sign.
_CENTS_OF = re.compile(
    r"(?<![a-z])(?:c(?=€)|(?:cts?|cents?|¢)[ _(]*)(?P<currency>[$€]|[a-z]{3})\W*$"
)
_DAYS = (
    Column("months", as_months, required=False),
    Column("weekdays", as_weekdays, ("days", "weekday"), required=False),
)
_LONGEST_PERIOD_S = 31 * DAY_S


class _Unit(NamedTuple):
    scale: float
    currency: str = ""


def read_prices(file: TableFile, column: str | None) -> Keys:
    """A tariff's keys, from prices by period or from a utility's rate sheet."""
    table = _open(file, "price_per_kwh", _price_unit)
    if not missing_columns(table.header, SHEET_COLUMNS):
        return read_rate_sheet(table)
    unit, periods = _read(table, "price_per_kwh", _price_unit, column, PricePeriod)
    return {"prices": periods, "currency": unit.currency}


def read_carbon(file: TableFile, column: str | None) -> Keys:
    table = _open(file, "co2_g_per_kwh", _carbon_unit)
    return {"carbon": _read(table, "co2_g_per_kwh", _carbon_unit, column, CarbonPeriod)[1]}


def _price_unit(cell: Any) -> _Unit | None:
    """What a heading such as `Price (EUR/MWh)` says; None if it heads no price."""
    match = _PER_ENERGY.fullmatch(folded(str(cell)))
    if not match or re.search("co2|carbon", match["what"]):
        return None
    scale = _KWH_PER[match["unit"]]
    if (cents := _CENTS_OF.search(match["what"])) and cents["currency"] in _CURRENCIES:
        return _Unit(scale / 100, _CURRENCIES[cents["currency"]])
    for word in reversed(re.findall(r"[a-zöø]+|[$€£¥円¢]", match["what"])):
        if word in _HUNDREDTHS:
            return _Unit(scale / 100, _HUNDREDTHS[word])
        if word in _CURRENCIES:
            return _Unit(scale, _CURRENCIES[word])
    return _Unit(scale)


def _carbon_unit(cell: Any) -> _Unit | None:
    match = _PER_ENERGY.fullmatch(folded(str(cell)))
    mass = match and _GRAMS.search(match["what"])
    if not (match and mass):
        return None
    return _Unit(_GRAMS_IN[mass[1] or mass[2]] * _KWH_PER[match["unit"]])


def _open(file: TableFile, key: str, unit_of: Callable[[Any], _Unit | None]) -> Table:
    def is_header(cells: list[Any]) -> bool:
        is_sheet = not missing_columns(cells, SHEET_COLUMNS)
        return is_sheet or (heads_times(cells) and any(map(unit_of, cells)))

    wanted = [Column("start", "clock", ("time", "date")), Column(key, "number", units={"": 1})]
    return read_table(file, wanted, is_header, most_rows=MOST_PERIODS)


def _read(
    table: Table,
    key: str,
    unit_of: Callable[[Any], _Unit | None],
    column: str | None,
    kind: type[RatePeriod],
) -> tuple[_Unit, list[RatePeriod]]:
    units = {index: unit for index, cell in enumerate(table.header) if (unit := unit_of(cell))}
    index = _chosen_column(table, list(units), key, column)
    for other in units.keys() - {index}:
        table.use(other, "not chosen")
    title = heading(table.header[index])
    rate = Column("rate", "number", ("",), {title: units[index].scale})
    periods = read_periods(table, [rate, *_DAYS], [column.key for column in _DAYS])
    return units[index], [
        kind.parse(keys | {key: rates}, table.place(row)) for row, keys, rates in _packed(periods)
    ]


def _chosen_column(table: Table, indices: list[int], key: str, column: str | None) -> int:
    labels = {table.labels[index]: index for index in indices}
    if not labels:
        raise table.error(table.header_row, f"no column is headed {key}")
    if column is None:
        first, *others = labels
        if others:
            table.warn(
                table.header_row,
                f"{first!r} was read, and not {listing(others)}; "
                f"to choose, add column = {quoted(first)} ({table.file.how_to_say})",
            )
        return indices[0]
    fitting = [label for label in labels if heading(label) == heading(column)]
    fitting = fitting or [label for label in labels if heading(column) in heading(label)]
    if len(fitting) != 1:
        raise table.error(table.header_row, f"column: {unknown('column', column, labels)}")
    return labels[fitting[0]]


@dataclass
class _Pack:
    """Periods of equal length that follow one another, with a rate for each."""

    row: int
    days: Keys
    start_s: float
    step_s: float
    rates: list[float]

    @property
    def length_s(self) -> float:
        return self.step_s * len(self.rates)

    def is_followed_by(self, days: Keys, start_s: float, end_s: float) -> bool:
        is_next = start_s == self.start_s + self.length_s and start_s % DAY_S != 0
        return is_next and days == self.days and end_s - start_s == self.step_s


def _packed(periods: Periods) -> Iterator[tuple[int, Keys, list[float]]]:
    """Equal periods that follow one another within a date become one, with a list of rates."""
    packs: list[_Pack] = []
    for index in periods.starts_s.argsort(kind="stable").tolist():
        row, values = periods.records[index]
        days = {column.key: values[column.key] for column in _DAYS if column.key in values}
        start_s, end_s = float(periods.starts_s[index]), float(periods.ends_s[index])
        if packs and packs[-1].is_followed_by(days, start_s, end_s):
            packs[-1].rates.append(values["rate"])
            continue
        while start_s < end_s:
            length_s = min(end_s - start_s, _LONGEST_PERIOD_S)
            packs.append(_Pack(row, days, start_s, length_s, [values["rate"]]))
            start_s += length_s
    for pack in packs:
        day, clock_s = divmod(pack.start_s, DAY_S)
        keys: Keys = {"start": clock_s, "end": clock_s + pack.length_s}
        if periods.date is not None:
            keys["date"] = periods.date + datetime.timedelta(day)
        yield pack.row, pack.days | keys, pack.rates
