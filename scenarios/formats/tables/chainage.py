"""Positions as railways write them: `12k345m`, `12+345`, `3m 40ch`, or in two columns."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from .cells import narrow
from .columns import Column, heading
from .grids import cell_at
from .table import Table

METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "miles": 1609.344, "ft": 0.3048}
_KM, _MILE = METRES["km"], METRES["mi"]
_IN_A_KM: dict[str, float] = dict.fromkeys(("m", "metres", "meters", "メートル"), 1.0)
_IN_A_MILE: dict[str, float] = dict.fromkeys(
    ("ch", "chs", "chn", "chns", "chain", "chains"), 20.1168
)
_IN_A_MILE |= dict.fromkeys(("yd", "yds", "yard", "yards"), 0.9144)
_IN_A_MILE |= dict.fromkeys(("ft", "feet"), METRES["ft"])
# Under these, 12.34 is 12 miles and 34 chains.
_MILES_POINT_CHAINS = dict.fromkeys(("mch", "mich", "mileschains", "milesandchains"), _MILE)
OTHER_METRES = (
    dict.fromkeys(("kilometres", "kilometers", "kp", "pk", "キロ", "キロ程"), _KM)
    | {"mile": _MILE}
    | _IN_A_KM
    | _IN_A_MILE
    | _MILES_POINT_CHAINS
)
UNITS_M = METRES | OTHER_METRES

_NUMBER = r"(\d+(?:[.,]\d{1,2}|\.\d+)?)"
_POST = re.compile(r"(?:[dpz]?km?|kp|ch\.?|sta\.?)?(\d+)\+(\d{2,3})((?:[.,]\d+)?)m?")
_KM_AND_M = re.compile(rf"(\d+)(?:km?|キロ)\+?{_NUMBER}m?")
_MILES_AND_MORE = re.compile(rf"(\d+)(?:m|mi|miles?){_NUMBER}([a-z]+)")
_WITH_UNIT = re.compile(rf"{_NUMBER}([a-z]+)")
_SHORT_UNITS = {"c": "ch", "y": "yd"}


def _metres(*parts: tuple[str, float]) -> float:
    return float(sum(Decimal(n.replace(",", ".")) * Decimal(repr(unit_m)) for n, unit_m in parts))


def read_chainage(cell: str, unit: str) -> float | None:
    """The metres that a text with its own units gives, under a heading in `unit`."""
    text = narrow(cell).lower().replace(" ", "")
    sign, text = -1 if text.startswith("-") else 1, text.removeprefix("-")
    unit_m = UNITS_M.get(unit)
    if len(text) > 40:
        return None
    if match := _POST.fullmatch(text):
        rest = match[2] + match[3]
        if len(match[2]) == 3 and unit_m in (None, 1.0, _KM):
            return sign * _metres((match[1], _KM), (rest, 1.0))
        if len(match[2]) == 2 and unit_m == METRES["ft"]:  # American stations, of 100 ft
            return sign * _metres((match[1] + rest, METRES["ft"]))
    elif (match := _KM_AND_M.fullmatch(text)) and _metres((match[2], 1.0)) < _KM:
        return sign * _metres((match[1], _KM), (match[2], 1.0))
    elif match := _MILES_AND_MORE.fullmatch(text):
        minor_m = _IN_A_MILE.get(_SHORT_UNITS.get(match[3], match[3]))
        if minor_m and _metres((match[2], minor_m)) < _MILE:
            return sign * _metres((match[1], _MILE), (match[2], minor_m))
    elif (match := _WITH_UNIT.fullmatch(text)) and match[2] in UNITS_M:
        may_be_miles = match[2] == "m" and unit_m == _MILE
        may_be_thousands = match[2] == "m" and re.fullmatch(r"[1-9]\d?\d?\.\d{3}", match[1])
        if not (may_be_miles or may_be_thousands or match[2] in _MILES_POINT_CHAINS):
            return sign * _metres((match[1], UNITS_M[match[2]]))
    return None


def position_column(
    key: str, words: tuple[str, ...], synonyms: tuple[str, ...], required: bool = True
) -> Column:
    return Column(
        key,
        "number",
        words,
        METRES,
        required,
        synonyms=synonyms,
        other_units=OTHER_METRES,
        notation=read_chainage,
    )


def join_minor_units(table: Table, columns: Sequence[Column]) -> None:
    """Add each column of chains, yards or metres to the whole miles or kilometres beside it."""
    spellings = {
        h: s for c in columns if c.notation is read_chainage for h, s in c.headings.items()
    }
    units = {i: spellings[h].unit for i in table.unread() if (h := _heading(table, i)) in spellings}
    majors = [i for i, unit in units.items() if UNITS_M.get(unit) in (_KM, _MILE)]
    for index, unit in units.items():
        stem = _heading(table, index).removesuffix(unit)
        if unit in _MILES_POINT_CHAINS:
            _read_point_chains(table, index)
        elif index in majors:
            minors = _IN_A_KM if UNITS_M[unit] == _KM else _IN_A_MILE
            for other in [index + 1, *table.unread()]:
                is_near = other == index + 1 or len(majors) == 1
                stems = {stem} - {""} | ({"", "plus", "offset"} if is_near else set())
                if _join(table, index, UNITS_M[unit], other, stems, minors):
                    break
        elif unit == "m" and re.search(r"\bM\b", str(table.header[index])):
            is_british_miles = _join(table, index, _MILE, index + 1, {stem, ""}, _IN_A_MILE)
            table.header[index] = f"{stem} mi" if is_british_miles else table.header[index]


def _heading(table: Table, index: int) -> str:
    return heading(cell_at(table.header, index))


def _join(
    table: Table, major: int, major_m: float, minor: int, stems: set[str], units: dict[str, float]
) -> bool:
    unit = next((u for u in units for s in stems if _heading(table, minor) == s + u), None)
    if unit is None or minor not in table.unread():
        return False
    try:
        wholes = [table.number(cell_at(cells, major) or 0) for _, cells in table.rows]
    except ValueError:
        return False
    parts_m = [table.value(row, minor, "number", units[unit]) or 0.0 for row in table.rows]
    is_repeat = any(
        all(abs(part_m - whole * m) < 50 for whole, part_m in zip(wholes, parts_m, strict=True))
        for m in (major_m, 1.0)
    )
    if (is_repeat and max(parts_m) >= 50) or not all(whole.is_integer() for whole in wholes):
        return False
    for (row, cells), whole, part_m in zip(table.rows, wholes, parts_m, strict=True):
        if abs(part_m) >= major_m:
            cause = f"{cells[minor]} is too many to add to {table.labels[major]!r}"
            raise table.error(row, f"{table.labels[minor]}: {cause}")
        if cell_at(cells, major) != "":
            total_m = whole * major_m + math.copysign(1, whole) * part_m
            cells[major] = f"{total_m / _KM:.9f}km"
    table.use(minor, f"added to {table.labels[major]!r}", unit)
    return True


def _read_point_chains(table: Table, index: int) -> None:
    def as_text(cell: Any) -> str:
        if isinstance(cell, str) and read_chainage(cell, "mi") is not None:
            return cell
        miles, chains = f"{table.number(cell):.2f}".split(".")
        return f"{miles}mi {chains}ch"

    for row in table.rows:
        if (text := table.value(row, index, as_text)) is not None:
            row[1][index] = text
