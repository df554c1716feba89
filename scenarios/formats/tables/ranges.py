"""Rows that each cover a stretch of a line, given by its start and perhaps its end or length."""

import math
import re
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

from .cells import DASHES
from .chainage import UNITS_M, position_column, read_chainage
from .columns import Column, words_of
from .grids import cell_at
from .table import Record, Table

PLACE_WORDS = ("position", "chainage", "distance", "location", "キロ程", "位置")
PLACE_SYNONYMS = ("mileage", "milepost", "kilometrage", "pos", "dist", "post", "営業", "距離程")


def _ends(*words: str) -> tuple[str, ...]:
    places = ("", "at", "point", *PLACE_WORDS, *PLACE_SYNONYMS)
    return (
        *(word + place for word in words for place in places),
        *(place + word for word in words for place in places),
    )


def _with_unit_first(column: Column, *words: str) -> Column:
    """The column, which may then also be headed as in `km from`."""
    for word, unit in ((word, unit) for word in words for unit in ("km", "miles")):
        column.headings.setdefault(unit + word, column.headings[word + unit])
    return column


_STARTS = ("from", "start", "starts", "begin", "beginning", "von", "始点", "起点", "始端", "開始")
_ENDS = ("to", "end", "ends", "until", "till", "finish", "up to", "bis", "終点", "終端", "終了")
FROM = position_column(
    "from_m",
    ("from", "start", "start chainage", "始点", *PLACE_WORDS),
    ("", *PLACE_SYNONYMS, *_ends(*_STARTS)),
)
TO = position_column("to_m", ("to", "end", "end chainage", "終点"), _ends(*_ENDS), required=False)
FROM, TO = _with_unit_first(FROM, "from", "start", "von"), _with_unit_first(TO, "to", "end", "bis")
_LENGTHS = ("length", "len", "extent", "länge", "longueur")
_LENGTHS += ("延長", "長さ", "区間長", "曲線長", "勾配長")
_OF = ("", "section", "segment", "gradient", "grade", "curve", "restriction", "tunnel")
LENGTH = position_column(
    "length_m", (), tuple(of + word for of in _OF for word in _LENGTHS), required=False
)

# Headings whose numbers are not a row's end or length. The second kind may be, if it also has a
# word for an end or a length.
_OTHER_THING = re.compile(r"transition|spiral|vertical|platform|train|sight|date|緩和|縦曲線")
_OTHER_QUANTITY = re.compile(
    r"elev|height|altitud|level|cant|radius|offset|depth|width|gauge|speed|year|number|index"
    r"|\b(?:rl|z|rise|fall|drop|id|no|ref|mm|km h|mph|m s)\b|標高|高さ|半径|カント|番号"
)
_SAYS_LENGTH = re.compile("|".join((*_LENGTHS, r"\b(?:for|over|span|dist|distance)\b")))
_ROUNDING_M = 10.0

Extent = tuple[float, float]
"""Where the line starts and ends."""


class Profile(NamedTuple):
    """The quantity that a table gives along the line."""

    key: str
    between: float
    """Its value on track that no row covers."""
    is_signed: bool = False
    """Whether the value changes sign with the direction."""


def is_falling(table: Table, records: list[Record], key: str) -> bool:
    """Whether a column falls from row to row. One that neither falls nor rises is refused."""
    falls = len(records) > 1 and all(b[key] < a[key] for (_, a), (_, b) in pairwise(records))
    for (_, before), (row, values) in pairwise(() if falls else records):
        if values[key] <= before[key]:
            cause = f"must rise from row to row, but {values[key]:g} follows {before[key]:g}"
            raise table.error(row, f"{key} {cause}")
    return falls


def profile_rows(
    table: Table, records: list[Record], profile: Profile, extent: Extent, scale: float
) -> list[Record]:
    """Rows that each hold up to the next, by rising position. `scale` is that of the starts."""
    falls = is_falling(table, records, "from_m")
    spans_m = [values["to_m"] - values["from_m"] for _, values in records if "to_m" in values]
    runs_backwards = max(spans_m) <= 0 and min(spans_m) < 0 if spans_m else falls
    # A table that runs against the chainage is read with its positions negated, and turned back.
    sign = -1 if runs_backwards else 1
    first_m, last_m = sorted(sign * end_m for end_m in extent)
    starts_m = [sign * values["from_m"] for _, values in records]
    order = sorted(range(len(records)), key=starts_m.__getitem__)
    nexts_m = dict(zip(order, [*(starts_m[i] for i in order[1:]), math.inf], strict=True))
    stretches = [
        _Stretch(row, starts_m[index], nexts_m[index], values[profile.key])
        for index, (row, values) in enumerate(records)
    ]
    ends_m = [_end_m(s, values, sign) for s, (_, values) in zip(stretches, records, strict=True)]
    if all(end_m is None for end_m in ends_m):
        _refuse_unread_ends(table, stretches, profile, sign, scale, last_m)
    changes: list[tuple[int, float, float]] = []
    # A first limit would otherwise hold on the track before it too.
    origin_m, first = (min(first_m, 0.0) if sign > 0 else first_m), stretches[order[0]]
    if profile.between and ends_m[order[0]] is not None and first.from_m > origin_m > -math.inf:
        changes.append((first.row, origin_m, profile.between))
    for stretch, end_m in ((stretches[index], ends_m[index]) for index in order):
        changes.append((stretch.row, stretch.from_m, stretch.value))
        if end_m not in (None, stretch.next_m):
            if not stretch.from_m < end_m < stretch.next_m:
                cause = "must lie after this row's start, and not after the next row's"
                raise table.error(stretch.row, f"the end at {sign * end_m:g} m {cause}")
            changes.append((stretch.row, end_m, profile.between))
    if sign < 0:
        changes = _mirrored(changes, profile, last_m)
    return [(row, {"from_m": from_m + 0.0, profile.key: value}) for row, from_m, value in changes]


class _Stretch(NamedTuple):
    row: int
    from_m: float
    next_m: float
    value: float


def _end_m(stretch: _Stretch, values: dict[str, Any], sign: int) -> float | None:
    if "to_m" in values:
        return sign * values["to_m"]
    return _after(stretch, values["length_m"]) if values.get("length_m") else None


def _after(stretch: _Stretch, length_m: float) -> float:
    """Where a length ends. One that misses the next row only by its rounding reaches it."""
    end_m = round(stretch.from_m + length_m, 6)
    is_rounded = abs(end_m - stretch.next_m) <= min(_ROUNDING_M, max(1.0, length_m / 50))
    return stretch.next_m if is_rounded else end_m


def _mirrored(
    changes: list[tuple[int, float, float]], profile: Profile, last_m: float
) -> list[tuple[int, float, float]]:
    rows, starts_m, values = zip(*changes, strict=True)
    values = [-value + 0.0 if profile.is_signed else value for value in values]
    ends_m = [*starts_m[1:], last_m if math.isfinite(last_m) else 0.0]
    stretches = zip(rows, starts_m, ends_m, values, strict=True)
    mirrored = [(row, -end_m, value) for row, from_m, end_m, value in stretches if end_m > from_m]
    if profile.between:  # the first limit holds before its row too
        return mirrored[::-1] or [(rows[0], -starts_m[0], values[0])]
    return [*mirrored[::-1], (rows[0], -starts_m[0], profile.between)]


def _refuse_unread_ends(
    table: Table,
    stretches: list[_Stretch],
    profile: Profile,
    sign: int,
    scale: float,
    last_m: float,
) -> None:
    """Refuse a column that fits as the rows' ends or lengths, if as such it changes the line."""
    for index in table.unread():
        words = words_of(table.labels[index])
        text = " ".join(words)
        says_length = _SAYS_LENGTH.search(text)
        says_so = says_length or not set(words).isdisjoint(_ENDS)
        if _OTHER_THING.search(text) or (_OTHER_QUANTITY.search(text) and not says_so):
            continue
        unit = next((word for word in reversed(words) if word in UNITS_M), "")
        if not (given_m := _distances_m(table, index, unit, scale)):
            continue
        pairs = [(s, x_m) for s, x_m in zip(stretches, given_m, strict=True) if x_m is not None]
        as_lengths = [(s, _after(s, x_m)) for s, x_m in pairs]
        is_length = unit or says_length
        is_length = is_length or 2 * sum(s.next_m == end_m for s, end_m in as_lengths) >= len(pairs)
        for kind, key, ends in (
            ("ends", "to", [(s, sign * x_m) for s, x_m in pairs]),
            ("lengths", "length", as_lengths if is_length else []),
        ):
            fits = all(s.from_m < end_m <= s.next_m for s, end_m in ends)
            cut_short = [s for s, end_m in ends if end_m < min(s.next_m, last_m)]
            if fits and any(s.value != profile.between for s in cut_short):
                unit = unit or next(u for u, metres in UNITS_M.items() if metres == scale)
                raise table.refusal(index, f"it looks like the {kind} of the rows", f"{key}_{unit}")


def _distances_m(table: Table, index: int, unit: str, scale: float) -> list[float | None]:
    """A column as metres, or nothing if it holds other things or only counts the rows."""
    found: list[float | None] = []
    with suppress(ValueError):
        for _, cells in table.rows:
            if (cell := cell_at(cells, index)) == "" or cell in DASHES:
                found.append(None)
            elif isinstance(cell, str) and (metres := read_chainage(cell, unit)) is not None:
                found.append(metres)
            else:
                found.append(table.number(cell, UNITS_M.get(unit, scale)))
        is_count = found == [table.number(n + 1, scale) for n in range(len(found))]
        return [] if is_count and not unit else found
    return []
