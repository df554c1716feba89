"""Finds installed fonts for the letters that matplotlib's own font lacks, such as Japanese."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any
from weakref import WeakSet

# Tried first, as parts of file names: upright sans-serif faces with Japanese letter shapes.
_PREFERRED = (
    "notosanscjk-regular",
    "notosanscjkjp-regular",
    "notosansjp",
    "yugothr",
    "meiryo.",
    "角ゴシック w3",
    "hiragino sans",
    "ipaexg",
    "ipag",
    "regular",
)

_figures: WeakSet[Any] = WeakSet()
_fallbacks: list[str] = []
_missing: set[str] = set()


def adopt(figure: Any) -> None:
    """Keep a figure's fonts able to draw every name that `cover` is given."""
    _figures.add(figure)
    _add_fallbacks(figure)


def cover(text: str) -> None:
    """Make matplotlib fall back on fonts that have the text's letters, or say once that none has.

    Fallbacks go last in `font.family`, so they change no letter that could be drawn before.
    """
    if text.isascii():
        return
    from matplotlib import rcParams

    families = rcParams["font.family"]
    wanted = {letter for letter in text if letter.isprintable()}
    for family in families:
        wanted -= _letters(_file_of(family))
    while wanted and (family := _family_with(min(wanted))) not in (None, *families):
        rcParams["font.family"] = families = [*families, family]
        wanted -= _letters(_file_of(family))
        _fallbacks.append(str(family))
        for figure in _figures:
            _add_fallbacks(figure)
    if wanted:
        warnings.filterwarnings("ignore", r"Glyph \d+ .* missing from")
        if not _missing:
            print(
                f"railwatt: no installed font can draw {text!r}. For Japanese, Chinese or Korean, "
                "install Noto Sans CJK (fonts-noto-cjk on Debian and Ubuntu); else, the Noto font "
                "for the script.",
                file=sys.stderr,
            )
        _missing.update(wanted)


def _add_fallbacks(figure: Any) -> None:
    from matplotlib.text import Text

    for text in figure.findobj(Text) if _fallbacks else ():
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *_fallbacks])))


def _file_of(family: Any) -> str:
    from matplotlib.font_manager import FontProperties, findfont

    return findfont(FontProperties(family=[family]))


@cache
def _letters(path: str) -> frozenset[str]:
    from matplotlib.font_manager import get_font

    return frozenset(map(chr, get_font(path).get_charmap()))


@cache
def _family_with(letter: str) -> str | None:
    from matplotlib.font_manager import fontManager

    for path, font in _installed_fonts():
        if font.scalable and font.get_char_index(ord(letter)):
            # Matplotlib's own list is a cache, which misses fonts installed since it was made.
            if font.family_name not in fontManager.get_font_names():
                fontManager.addfont(path)
            return font.family_name
    return None


def _installed_fonts() -> Iterator[tuple[str, Any]]:
    from matplotlib.font_manager import findSystemFonts
    from matplotlib.ft2font import FT2Font

    def rank(path: str) -> tuple[list[bool], str]:
        return [part not in path.lower() for part in _PREFERRED], path

    for path in sorted(findSystemFonts(), key=rank):
        # A "last resort" font has a box for every letter.
        with suppress(OSError, RuntimeError):
            if "lastresort" not in path.lower():
                yield path, FT2Font(path)
