"""Guessing whether text that is not Unicode is in Windows-1252 or in Shift-JIS."""

import re
from collections.abc import Callable

_MOST_WORDS_JUDGED = 5000
_LEAST_PLAUSIBLE_SHARE = 0.8
_LETTER = "A-Za-zÀ-ÖØ-öø-ÿŒœŠšŽžŸ"
_FOREIGN_WORD = re.compile(r"(?<![A-Za-z])[A-Za-z]*[^\x00-\x7f][A-Za-z\x80-\U0010ffff]*")
_WESTERN_WORD = re.compile(
    f"[\xa0«“‘„¿¡£€§©°±µ·×–—•]*(?:[{_LETTER}]++[’´·–—\xa0\xad]?)*[\xa0»”“’…ºª°²³‰®™€½]*"
)
# What other alphabets, UTF-8 and a lone kanji look like in Windows-1252.
_MISREAD_AS_WESTERN = re.compile("[À-ÿŒœŠšŽžŸ]{4}|[ÂÃ][^A-Za-zÀ-ÿ]|^[^A-Za-z]{3,}$|^[ŒŽŠ“‘„–—•].$")


def from_code_page(content: bytes) -> str | None:
    """The text in the code page under which most words are well spelt; None if in neither.

    Most bytes are valid in both code pages, and a table has too few words for the statistics of a
    general detector, so this goes by spelling.
    """
    best_share, best = _LEAST_PLAUSIBLE_SHARE, None
    judges: dict[str, Callable[[str], bool]] = {"cp1252": _is_western, "cp932": _is_japanese}
    for encoding, is_plausible in judges.items():
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        words: set[str] = set()
        for line in text.splitlines():
            if not line.isascii() and len(words) < _MOST_WORDS_JUDGED:
                words.update(word[:40] for word in _FOREIGN_WORD.findall(line))
        share = sum(map(is_plausible, words)) / max(len(words), 1)
        if share > best_share:
            best_share, best = share, text
    return best


def _is_western(word: str) -> bool:
    return not _MISREAD_AS_WESTERN.search(word) and bool(_WESTERN_WORD.fullmatch(word))


def _is_japanese(word: str) -> bool:
    codes = [letter.encode("cp932") for letter in word if not letter.isascii()]
    # Kana, signs and the common kanji. Other Asian code pages have no such first bytes.
    common = sum(len(code) == 2 and code[0] <= 0x9F for code in codes)
    is_half_width = re.fullmatch("(?:[ｦ-ﾝ]|[ｳｶ-ﾄﾊ-ﾎ]ﾞ|[ﾊ-ﾎ]ﾟ){3,}", word) and "ﾞ" in word
    is_inside_latin = len(codes) == 1 and re.search("[a-z]", word)
    return bool(is_half_width) or (common > 0 and not is_inside_latin)
