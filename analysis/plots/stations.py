"""Station names along an axis, as many as fit."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .style import label

_MOST_LETTERS = 24
# In font sizes: the height of a line, and the width of a letter.
_LINE, _LETTER = 1.2, 0.6


def mark_stations(axis: Any, positions: Iterable[float], names: Iterable[str]) -> None:
    """Tick every station. Names that would overlap are left out when the figure is drawn."""
    from matplotlib.ticker import FixedLocator, FuncFormatter
    from rich.cells import cell_len

    places = np.array(list(positions), float)
    texts = [label(name, _MOST_LETTERS) for name in names]
    is_x = axis.axis_name == "x"
    sizes = np.array([_LETTER * (cell_len(text) + 1) if is_x else _LINE for text in texts])

    def name_at(place: float, _: Any) -> str:
        font_px = axis.majorTicks[0].label1.get_fontsize() * axis.figure.dpi / 72
        length_px = axis.axes.bbox.width if is_x else axis.axes.bbox.height
        centres = places * length_px / abs(np.ptp(axis.get_view_interval()) or 1)
        index = int(np.abs(places - place).argmin())
        return texts[index] if index in _spaced(centres, sizes * font_px) else ""

    axis.set_major_locator(FixedLocator(places.tolist()))
    axis.set_major_formatter(FuncFormatter(name_at))


def _spaced(centres: Any, sizes: Any) -> list[int]:
    """The labels to keep: both ends, and each between them that clears its neighbours."""
    lows, highs, last = (centres - sizes / 2).tolist(), (centres + sizes / 2).tolist(), -1
    kept = [0]
    for index in range(1, len(lows) - 1):
        if lows[index] >= highs[kept[-1]] and highs[index] <= lows[last]:
            kept.append(index)
    return [*kept, len(lows) - 1]
