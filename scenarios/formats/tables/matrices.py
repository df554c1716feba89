"""Demand as a matrix: its totals, and whether its rows are origins or destinations."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ....sim import InputError
from ....sim.model.demand import MOST_FLOWS
from ..text import folded
from .cells import DASHES, as_name, is_total
from .days import require_one_day_in_titles
from .grids import Row, cell_at
from .station_index import StationIndex
from .table import Record, Table

ORIGINS, DESTINATIONS = ROW_CHOICES = ("origins", "destinations")
NOBODY = frozenset(("", "x", "X", "×", *DASHES))

_SUMS = ("sum", "all", "summe", "gesamt", "somme")
_AXES = re.compile(r"\b(row|col)(?:umn)?s?\b")
_OTHER = {ORIGINS: DESTINATIONS, DESTINATIONS: ORIGINS}
_ROLES = re.compile(
    r"(?P<origins>\b(?:origins?|orig|o|from|entry|entries|boardings?|von|quelle)\b|発|乗車|入場)"
    r"|(?P<destinations>\b(?:destinations?|dest|d|to|exits?|alightings?|nach|ziel)\b|着|降車|出場)"
)
_FILLER = re.compile(r"\b(?:stations?|stops?|codes?|names?|id|rows?|totals?)\b|[出到駅地計]|[\W_]")
_POINTS_RIGHT = re.compile(r"^[^\\/＼]*?(?:>|→)")


def _role(cell: Any) -> str | None:
    """The first role that a label names: `To \\ From` gives destinations."""
    text = folded(str(cell)).replace("_", " ")
    first = _ROLES.search(text)
    return first.lastgroup if first and not _FILLER.sub("", _ROLES.sub("", text)) else None


def _said_of_rows(text: str) -> str | None:
    """What a sentence such as `exits in rows, entries in columns` says."""
    axes, roles = _AXES.findall(text), [match.lastgroup for match in _ROLES.finditer(text)]
    if not axes or len(roles) < len(axes) or len(roles) == len(axes) + 1:
        return None
    role = str(roles[-len(axes)])  # a title such as "origin-destination" may come first
    return role if axes[0] == "row" else _OTHER[role]


def _label_of_rows(cell: Any, is_above_rows: bool) -> str | None:
    if (role := _role(cell)) is None:
        return _said_of_rows(folded(str(cell)))
    rest = _ROLES.split(folded(str(cell)), maxsplit=1)[-1]
    # An arrow after a lone role points at the columns. Between two roles it points at the second.
    arrow = _POINTS_RIGHT.search(rest)
    points_right = arrow and "↓" not in arrow[0] and ("↓" in rest or not _ROLES.search(rest))
    is_pair = _ROLES.search(rest) and not points_right
    return role if (is_above_rows and not points_right) or is_pair else _OTHER[role]


def _what_rows_are(table: Table, row_sums: Any) -> str:
    """Origins or destinations, as the corner says, else the titles, else the sums' heading."""
    labels = [(table.header[0], True)]
    for _, cells in reversed(table.titles):
        labels += [(cell, index == 0) for index, cell in enumerate(cells)]
    said = (_label_of_rows(cell, is_above_rows) for cell, is_above_rows in labels)
    return next(filter(None, said), None) or _role(row_sums) or ORIGINS


def _counts(table: Table, row: Row, indices: Sequence[int]) -> list[float]:
    cells = row[1]
    return [0.0 if cell_at(cells, i) in NOBODY else table.value(row, i, "count") for i in indices]


def _are_sums(lines: Sequence[Sequence[float]]) -> bool:
    """Whether each line ends in the sum of the rest, but for their rounding."""
    has_real_sums = any(sum(map(bool, line[:-1])) > 1 for line in lines)
    slack = [min(len(line) / 2, 1 + line[-1] / 20) if has_real_sums else 0 for line in lines]
    return any(line[-1] for line in lines) and all(
        abs(sum(line[:-1]) - line[-1]) <= most for line, most in zip(lines, slack, strict=True)
    )


def matrix_flows(table: Table, stations: StationIndex, rows_are: str | None) -> list[Record]:
    """The flows that carry someone. `rows_are` overrides what the labels say."""

    def is_sum(cell: Any) -> bool:
        is_role = len(str(cell)) > 1 and _role(cell)  # D may be a station
        return cell not in stations and bool(
            is_total(cell) or folded(str(cell)) in _SUMS or is_role
        )

    header = table.header
    indices = [index for index in table.unread() if index > 0]
    sums = next((index for index in indices if is_sum(header[index])), None)
    if sums is None:
        table.require_headed()
    # Notes may stand to the right of the totals.
    is_last = sums is not None and not any(cell in stations for cell in header[sums:])
    for index in [index for index in indices if is_sum(header[index])]:
        table.use(index, "totals")
    indices = [i for i in indices if not is_sum(header[i]) and not (is_last and i > (sums or 0))]
    rows = [row for row in table.rows if not is_sum(row[1][0])]
    if sum(len(cells) - 1 - cells.count("") - cells.count("0") for _, cells in rows) > MOST_FLOWS:
        raise InputError(f"{table.source}: more than the limit of {MOST_FLOWS:,} flows")
    table.settle_decimal_mark(indices)
    counts = [_counts(table, row, indices) for row in rows]
    with suppress(IndexError):
        # Totals under any other name are known by their values.
        has_column = header[indices[-1]] not in stations and _are_sums(counts)
        has_row = rows[-1][1][0] not in stations and _are_sums(list(zip(*counts, strict=True)))
        if has_column and (has_row or len(indices) > 3):
            table.use(indices.pop(), "totals")
        if has_row and (has_column or len(rows) > 3):
            rows.pop()
    rows_are = rows_are or _what_rows_are(table, "" if sums is None else header[sums])
    keys = ("origin", "destination") if rows_are == ORIGINS else ("destination", "origin")
    across = [table.value((table.header_row, header), index, as_name) for index in indices]
    flows: list[Record] = []
    for row, line in zip(rows, counts, strict=False):
        down = table.value(row, 0, "name")
        for name, count in ((n, count) for n, count in zip(across, line, strict=False) if count):
            if down is None or name is None:
                raise table.error(row[0], "a number has no origin or no destination beside it")
            flows.append((row[0], {keys[0]: down, keys[1]: name, "passengers": count}))
    require_one_day_in_titles(table, {row for row, _ in flows})
    table.use(0, keys[0])
    for index in indices:
        table.use(index, keys[1])
    table.account(f"a matrix whose rows are {rows_are}", (flow for _, flow in flows))
    return flows
