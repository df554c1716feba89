"""What all plots share: colours, axes, clock times, and saving."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary, WeakSet

from ...sim import InputError
from ...sim.clock import format_clock
from ...sim.files import PathLike, replacing
from ...sim.units import DAY_S
from . import fonts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
LIMIT_COLOUR = "#333333"
BEFORE_AND_AFTER = ({"color": "#A6A6A6", "lw": 2.4}, {"color": COLOURS[0], "lw": 1.8})
_is_before_and_after = ContextVar("is_before_and_after", default=False)
_WIDTH_IN = 9.0
_LETTER_IN = 0.078
_CLOCK_STEPS_S = (
    *(count * unit_s for unit_s in (1, 60) for count in (1, 2, 5, 10, 15, 30)),
    *(count * 3600 for count in (1, 2, 3, 6, 12)),
)
# The axes whose titles, clock ticks and legends `fit_to_width` must lay out again.
_UNWRAPPED_TITLES: WeakKeyDictionary[Any, str] = WeakKeyDictionary()
_CLOCKS: WeakSet[Any] = WeakSet()
_LEGENDS: WeakSet[Any] = WeakSet()


def new_figure(height_in: float) -> "Figure":
    """An empty figure of the usual width."""
    import matplotlib.pyplot as plt

    figure = plt.figure(figsize=(_WIDTH_IN, height_in), layout="constrained")
    plt.close(figure)  # or a notebook would show it twice, and a script would never free it
    fonts.adopt(figure)
    return figure


def axes(ax: "Axes | None", height_in: float = 4.0) -> tuple["Figure", "Axes"]:
    """The given axis and its figure, or new ones."""
    if ax is None:
        ax = new_figure(height_in).add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#E6E6E6", linewidth=0.6)
    ax.set_axisbelow(True)
    _UNWRAPPED_TITLES[ax] = ""
    top: Any = ax.get_figure()
    fonts.adopt(top.figure)
    return top.figure, ax


def label(name: str, most_letters: int = 60) -> str:
    """A user's name as matplotlib should get it: text, never mathematics, in a font that has it."""
    from rich.cells import cell_len, set_cell_size

    text = " ".join(name.split())
    if cell_len(text) > most_letters:
        text = set_cell_size(text, most_letters - 1).rstrip() + "…"
    fonts.cover(text)
    # A legend leaves out a label that starts with an underscore.
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


@contextmanager
def before_and_after() -> Iterator[None]:
    """Within the block, the first of two runs is drawn in grey, so that the second stands out."""
    token = _is_before_and_after.set(True)
    try:
        yield
    finally:
        _is_before_and_after.reset(token)


def run_style(number: int, count: int = 1) -> dict[str, Any]:
    """The line of one of `count` runs. Each is thinner than the last, so none hides another."""
    if _is_before_and_after.get():
        return dict(BEFORE_AND_AFTER[number])
    laps, place = divmod(number, len(COLOURS))
    width = 1.5 if count == 1 else 2.4 - 1.1 * number / (count - 1)
    return {"color": COLOURS[place], "ls": ("-", "-.", ":")[laps % 3], "lw": width}


def clock_axis(ax: "Axes", start_s: float, end_s: float) -> None:
    """Show the x axis as clock times."""
    from matplotlib.ticker import FuncFormatter, MultipleLocator

    span_s = max(end_s - start_s, 1.0)
    ticks = min(max(_width_in(ax) / 0.75, 3), 10)
    days_s = DAY_S * (span_s // (ticks * DAY_S) + 1)
    step_s = next((s for s in _CLOCK_STEPS_S if span_s / s <= ticks), days_s)
    ax.set_xlim(start_s, start_s + span_s)
    ax.xaxis.set_major_locator(MultipleLocator(step_s))
    ax.xaxis.set_major_formatter(
        FuncFormatter(lambda time_s, _: format_clock(time_s)[: -3 if step_s >= 60 else None])
    )
    ax.set_xlabel("Time (hh:mm)" if step_s >= 60 else "Time (hh:mm:ss)")
    _CLOCKS.add(ax)


def fit_to_width(figure: "Figure", width_in: float, height_in: float) -> None:
    """Resize a figure, and choose again the ticks and legends that depend on its width."""
    figure.set_size_inches(width_in, height_in)
    # The room that the labels leave is known only after a layout, which a broad legend would spoil.
    for ax in figure.axes:
        if ax in _LEGENDS and (legend := ax.get_legend()) is not None:
            legend.set_in_layout(False)
    if width_in < _WIDTH_IN and (engine := figure.get_layout_engine()) is not None:
        engine.execute(figure)
    for ax in figure.axes:
        if ax in _UNWRAPPED_TITLES and (title := _UNWRAPPED_TITLES[ax] or ax.get_title("left")):
            _UNWRAPPED_TITLES[ax] = title
            letters = int((_width_in(ax) - 0.3) / (1.2 * _LETTER_IN))
            lines = textwrap.fill(title, max(letters, 12)) if width_in < _WIDTH_IN else title
            ax.set_title(lines, loc="left")
        if ax in _CLOCKS:
            title = ax.get_xlabel()
            clock_axis(ax, *ax.get_xlim())
            ax.set_xlabel(title and ax.get_xlabel())
        if ax in _LEGENDS and ax.get_legend() is not None:
            legend_above(ax)


def grouped_digits(axis: Any) -> None:
    """Write an axis's numbers in full, as 12,500, never with an offset or a power of ten."""
    axis.set_major_formatter(lambda value, _: f"{value:,.10g}".replace("-", "−"))


def legend_above(ax: "Axes") -> None:
    """A legend that hides no data. A long one takes rows of its own, under the title."""
    from rich.cells import cell_len

    widths_in = [0.52 + _LETTER_IN * cell_len(text) for text in ax.get_legend_handles_labels()[1]]
    if not widths_in:
        return
    title, room_in = ax.get_title("left"), _width_in(ax)
    columns = len(widths_in) if sum(widths_in) <= room_in else int(room_in / max(widths_in)) or 1
    beside = sum(widths_in) + 1.2 * _LETTER_IN * cell_len(title) <= room_in
    ax.legend(
        loc="lower right" if beside else "lower left",
        bbox_to_anchor=(1 if beside else 0, 1),
        ncols=columns,
        frameon=False,
        borderaxespad=0.1,
        columnspacing=1.0,
        handlelength=1.8,
        handletextpad=0.5,
    )
    if title:
        rows = 0 if beside else -(-len(widths_in) // columns)
        ax.set_title(title, loc="left", pad=12 + 16 * rows if rows else 6)
    _LEGENDS.add(ax)


def _width_in(ax: "Axes") -> float:
    figure: Any = ax.get_figure()
    return ax.bbox.width / figure.dpi


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write a picture in the format that its name ends in."""
    kind = Path(path).suffix.lstrip(".").lower()
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: a picture's name must end in .png, .svg or .pdf")
    with replacing(path) as partial:
        figure.savefig(partial, format=kind, dpi=120)
