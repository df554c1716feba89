"""The headings and marks that every layout of a timetable shares."""

import re
from collections.abc import Sequence
from typing import Any

from ..text import folded
from .cells import DASHES
from .columns import SECONDS, Column
from .grids import cell_at
from .lines import STATION_SYNONYMS, STATION_WORDS
from .table import Table

_ARRIVES = ("arr", "arrival", "arrive", "arrives", "arriving", "arrv", "an", "ank", "ankunft")
_ARRIVES += ("arrivée", "llegada", "arrivo", "aankomst", "着", "到着", "着車", "到达")
_DEPARTS = ("dep", "dept", "departure", "depart", "departs", "departing", "leave", "leaves", "lv")
_DEPARTS += ("ab", "abf", "abfahrt", "départ", "salida", "partenza", "vertrek")
_DEPARTS += ("発", "出発", "発車")


def _times(words: Sequence[str], *others: str) -> tuple[str, ...]:
    before = ("", "scheduled", "sched", "planned", "booked", "time", "time of", "wtt")
    after = ("", "time", "hhmm", "hhmmss", "timehhmm", "zeit", "szeit", "時刻", "時間", "時分")
    return (*(b + word + a for word in words for b in before for a in after), *others)


TRIP = Column(
    "trip",
    "name",
    ("trip id", "trip name", "train", "train number", "列車番号"),
    synonyms=(
        *("train no", "train id", "train name", "trip no", "trip number", "run", "run number"),
        *("headcode", "zug", "zugnummer", "列車", "列車名", "列番"),
    ),
)
STATION = Column("station", "name", (*STATION_WORDS, "stop id"), synonyms=STATION_SYNONYMS)
ARRIVAL = Column(
    "arrival",
    "clock",
    ("arrival", "arrival time", "arr", "arrive", "arrives", "着", "到着", "着時刻"),
    SECONDS,
    required=False,
    synonyms=_times(_ARRIVES, "sta", "eta", "time in"),
)
DEPARTURE = Column(
    "departure",
    "clock",
    ("departure", "departure time", "dep", "depart", "departs", "time", "発", "出発", "発時刻"),
    SECONDS,
    required=False,
    synonyms=_times(_DEPARTS, "std", "etd", "time out", "時刻"),
)

NO_CALL = frozenset(
    ("", *DASHES, "|", "||", "‖", "｜", "..", "・・", "‥", "レ", "ﾚ", "↓", "↑", "→", "=", "通過")
) | {"pass", "Pass", "PASS"}

_MARKS: dict[str, str] = {
    word: column.key
    for column, words in ((ARRIVAL, ("a", *_ARRIVES)), (DEPARTURE, ("d", *_DEPARTS)))
    for word in words
}
_MARKED = re.compile(r"(.+?)(?:[ _(\[]+([^\W\d]+)\.?[)\]]?|([着発]))")


def mark_of(cell: Any) -> str | None:
    """Which of a call's times a mark such as `arr` announces."""
    return _MARKS.get(folded(cell).strip(".()")) if isinstance(cell, str) else None


def without_mark(cell: Any) -> tuple[Any, str | None]:
    """A name and its mark, from `Market dep`."""
    if mark := mark_of(cell):
        return "", mark
    match = _MARKED.fullmatch(cell) if isinstance(cell, str) and len(cell) < 200 else None
    mark = mark_of(match[2] or match[3]) if match else None
    return (match[1].strip(), mark) if match and mark else (cell, None)


def require_true_times(table: Table, indices: Sequence[int]) -> None:
    """Refuse a workbook's numbers such as 0.15, which would pass for fractions of a day."""
    first = None
    for row, cells in table.rows:
        for cell in (cell_at(cells, index) for index in indices):
            if type(cell) is float and round(cell, 2) == cell and round(cell % 1, 2) < 0.6:
                first = first or (cell < 2 and (row, cell))
            elif type(cell) is not int and not (isinstance(cell, str) and ":" not in cell):
                return
    if first:
        typed = f"{first[1]:.2f}"
        cause = f"{typed} is not a clock time; write {typed.replace('.', ':')}, or format it as one"
        raise table.error(first[0], cause)
