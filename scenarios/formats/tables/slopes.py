"""Gradients as railways write them: `1 in 100`, and rising or falling in words."""

import re
from typing import Any

from ..text import folded
from .cells import DASHES, narrow
from .columns import Column, heading
from .grids import cell_at
from .table import Record, Table

_PERMILLE = {"permille": 1.0, "permil": 1.0, "pct": 10.0, "percent": 10.0}
_RATIOS = ("1in", "1inn", "1inx", "1n", "1x", "onein")
_UP_AND_DOWN = {"up": 1, "u": 1, "down": -1, "dn": -1, "d": -1}
_SENSES = _UP_AND_DOWN | {
    word: sign
    for sign, words in (
        (
            1,
            "+ 1 +1 r rise rises rising uphill upgrade climb climbing ascent ascending pos ↑ ↗",
        ),
        (1, "上り 登り 上 上り勾配 steigung steigend rampe montée subida"),
        (-1, "- -1 f fall falls falling downhill downgrade descent descending neg ↓ ↘"),
        (-1, "下り 降り 下 下り勾配 gefälle fallend pente descente bajada"),
        (0, "0 l level lvl flat horizontal → 水平 平坦 eben palier"),
    )
    for word in words.split()
}
_TRACK_NAMES = {*_UP_AND_DOWN, "上り", "下り", "上", "下"}
_SENSE_HEADING = re.compile("^(?:sign|sense|dir|rf$)|direction|ris[ei]|fall|updown|符号|上下")
_WORD = r"([^\W\d]+|[↑↓↗↘])?"
_SLOPE = re.compile(
    rf"{_WORD} ?([+-]?) ?(?:1 ?(in|:|/) ?([+-]?))?"
    rf"(\d{{1,9}}(?:\.\d+|,\d\d?)?) ?([%‰]?) ?\(?{_WORD}\)?"
)


def _sense(cell: Any) -> int | None:
    return _SENSES.get(folded(narrow(str(cell))).rstrip("."))


def _read_slope(cell: str, unit: str) -> float | None:
    """The per mille of a ratio, of a number with its own sign or word, or of `level`."""
    if _sense(cell) == 0:
        return 0.0
    text = re.sub(r"(?<=in \d),(?=\d{3}\b)", "", folded(narrow(cell)))  # 1 in 1,200
    if not (match := _SLOPE.fullmatch(text)):
        return None
    before, sign, ratio, inner_sign, number, own_unit, after = match.groups()
    sense = _SENSES.get(before or after or "+")
    is_negative = "-" in (sign, inner_sign)
    if not sense or (before and after) or (is_negative and (before or after) and sense > 0):
        return None
    size = float(number.replace(",", ".")) * (-1 if is_negative else sense)
    if ratio or (unit in _RATIOS and not own_unit):
        return 1000 / size if size else 0.0
    if own_unit and not unit:
        return size * (10 if own_unit == "%" else 1)
    return size * _PERMILLE[unit] if unit and (before or after) and not own_unit else None


GRADIENT = Column(
    "gradient_permille",
    "number",
    ("gradient", "grade", "slope", "勾配"),
    _PERMILLE,
    synonyms=("", "grad", "incline", "neigung", "steigung", "pente", "こう配"),
    other_units=dict.fromkeys(_RATIOS, 1.0),
    notation=_read_slope,
)


def spell_out_ratios(table: Table) -> None:
    """Under a heading such as `Gradient (1 in)`, a plain 100 is 1 in 100."""

    def as_ratio(cell: Any) -> str:
        is_plain = not isinstance(cell, str) or re.fullmatch(r"[-+\d., ]+", narrow(cell))
        if not is_plain and _read_slope(cell, _RATIOS[0]) is not None:
            return cell
        return f"1 in {table.number(cell):.6f}"

    for index in table.unread():
        spelling = GRADIENT.headings.get(heading(table.header[index]))
        for row in table.rows if spelling and spelling.unit in _RATIOS else ():
            if (text := table.value(row, index, as_ratio)) is not None:
                row[1][index] = text


def find_senses(table: Table, gradients: int) -> int | None:
    """The column that says of each gradient whether it rises or falls, known by its words."""
    is_signed = any("-" in narrow(str(cell)) for cell in table.cells(gradients))
    for index in table.unread():
        is_headed_so = _SENSE_HEADING.search(heading(table.header[index]))
        words = {folded(narrow(str(cell))) for cell in table.cells(index)}
        if not (is_headed_so or "+" in words):
            words -= DASHES  # they stand for no remark
        known = {word for word in words if _sense(word) is not None}
        falls = {word for word in known if _sense(word) == -1}
        is_spelt_out = any(len(word) > 2 or not word.isascii() for word in known)
        if not (is_spelt_out or is_headed_so or (falls and known == words)):
            continue  # letters such as L and R may be anything
        if known and known <= _TRACK_NAMES and (is_signed or len(known) == 1):
            is_doubtful = bool(falls)
        elif known and (falls or words <= known | DASHES):
            table.use(index, "the gradient's sign")
            return index
        else:
            is_doubtful = bool(is_headed_so) and len(words) > 1
        if is_doubtful and not is_signed:
            raise table.refusal(index, "it may say which gradients fall (if so, write falling)")
    return None


def apply_senses(table: Table, index: int, records: list[Record]) -> None:
    for (row, cells), (_, values) in zip(table.rows, records, strict=True):
        cell, permille = cell_at(cells, index), values[GRADIENT.key]
        sense = _sense(cell)
        if permille < 0 and sense is None:
            continue
        if permille and (not sense or (permille < 0 < sense)):
            cause = f"{cell!r} does not say whether a gradient of {permille:g}‰ rises or falls"
            raise table.error(row, f"{table.labels[index]}: {cause}")
        values[GRADIENT.key] = abs(permille) * (sense or 1) + 0.0
