"""A utility's tariff with a row to a charge, in the layout of the WE3 Lab's tariff data."""

from typing import Any

from ....sim.errors import unknown
from ....sim.model.tariff import WEEKDAYS, DemandCharge, PricePeriod
from ....sim.units import HOUR_S
from ..text import folded
from .columns import Column
from .moments import MONTHS, cyclic_range
from .table import Table

# The unit that each type of charge is per.
_UNITS = {"energy": "kwh", "demand": "kw", "customer": "month"}
# The sheet does not say; US utilities usually measure demand over a quarter of an hour.
_DEMAND_INTERVAL_S = 900
_RANGES = {"month": (1, 12), "weekday": (0, 6), "hour": (0, 24)}

SHEET_COLUMNS = (
    Column("type", "name"),
    Column("charge", "number", ("charge (metric)",)),
    Column("charge_imperial", "number", required=False),
    Column("utility", "name", required=False),
    Column("period", "name", ("name",), required=False),
    Column("basic_charge_limit", "number", ("basic_charge_limit (metric)",), required=False),
    Column("basic_charge_limit_imperial", "number", required=False),
    *(Column(f"{k}_{end}", "number", required=False) for k in _RANGES for end in ("start", "end")),
    Column("assessed", "name", required=False),
    Column("units", "name", required=False),
    Column("notes", "name", required=False),
)


def read_rate_sheet(table: Table) -> dict[str, Any]:
    """A tariff's keys. Rows for gas are left out."""
    keys: dict[str, Any] = {"prices": [], "demand_charges": [], "fixed_per_month": 0.0}
    identity = ["utility", "type", "period", *(f"{name}_start" for name in _RANGES)]
    for row, charge in table.records(SHEET_COLUMNS, identity):
        if folded(charge.get("utility", "")) == "gas":
            continue
        try:
            kind, currency = _kind_and_currency(charge)
            hours = _hours(charge)
        except ValueError as error:
            raise table.error(row, error) from None
        if currency and keys.setdefault("currency", currency) != currency:
            raise table.error(row, f"units: {currency} here, but {keys['currency']} above")
        if kind == "energy":
            given = hours | {"price_per_kwh": charge["charge"]}
            keys["prices"].append(PricePeriod.parse(given, table.place(row)))
        elif kind == "demand":
            given = hours | {"price_per_kw": charge["charge"], "name": charge.get("period")}
            keys["demand_charges"].append(DemandCharge.parse(given, table.place(row)))
        elif hours.keys() & {"months", "weekdays"}:
            raise table.error(row, "a customer charge must hold all year")
        else:
            keys["fixed_per_month"] += charge["charge"]
    return keys | {"demand_interval_s": _DEMAND_INTERVAL_S}


def _kind_and_currency(charge: dict[str, Any]) -> tuple[str, str]:
    kind, utility = folded(charge["type"]), folded(charge.get("utility", "electric"))
    if not utility.startswith("electric"):
        raise ValueError(unknown("utility", utility, ("electric", "gas")))
    if kind not in _UNITS:
        raise ValueError(unknown("type", kind, _UNITS))
    if charge.get("basic_charge_limit") or charge.get("basic_charge_limit_imperial"):
        raise ValueError(
            "basic_charge_limit: tiers are not supported; "
            "keep the tier in which the railway falls, with a limit of 0"
        )
    if folded(charge.get("assessed", "monthly")) != "monthly":
        raise ValueError("assessed: only monthly charges are supported")
    currency, _, unit = charge.get("units", _UNITS[kind]).rpartition("/")
    if folded(unit) != _UNITS[kind]:
        raise ValueError(f"units: a charge of type {kind} is per {_UNITS[kind]}, not {unit}")
    return kind, currency.strip()


def _hours(charge: dict[str, Any]) -> dict[str, Any]:
    ranges = {}
    for name, (least, most) in _RANGES.items():
        ends = charge.get(f"{name}_start"), charge.get(f"{name}_end")
        ends = (least, most) if ends == (None, None) else ends
        if not all(
            e is not None and least <= e <= most and (name == "hour" or e % 1 == 0) for e in ends
        ):
            raise ValueError(f"{name}_start and {name}_end must be from {least} to {most}")
        ranges[name] = ends
    months = cyclic_range(*(int(end) - 1 for end in ranges["month"]), count=len(MONTHS))
    weekdays = cyclic_range(*map(int, ranges["weekday"]), count=len(WEEKDAYS))
    hours: dict[str, Any] = {"start": ranges["hour"][0] * HOUR_S, "end": ranges["hour"][1] * HOUR_S}
    if len(months) < len(MONTHS):
        hours["months"] = [index + 1 for index in months]
    if len(weekdays) < len(WEEKDAYS):
        hours["weekdays"] = [WEEKDAYS[index] for index in weekdays]
    return hours
