"""What all plots share: colours, axes, clock times, and saving."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...sim import InputError
from ...sim.clock import format_clock
from ...sim.files import PathLike, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
LIMIT_COLOUR = "#333333"
_CLOCK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600)


def axes(ax: "Axes | None", height_in: float = 4.0) -> tuple["Figure", "Axes"]:
    """The given axis and its figure, or new ones."""
    if ax is None:
        import matplotlib.pyplot as plt

        figure, ax = plt.subplots(figsize=(9.0, height_in), layout="constrained")
        plt.close(figure)  # or a notebook would show it twice, and a script would hoard it
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#E6E6E6", linewidth=0.6)
    ax.set_axisbelow(True)
    top: Any = ax.get_figure()
    return top.figure, ax


def label(name: str) -> str:
    """A user's name as matplotlib should get it: text, never mathematics."""
    return name.replace("$", r"\$")


def clock_axis(ax: "Axes", start_s: float, end_s: float) -> None:
    """Show the x axis as clock times."""
    from matplotlib.ticker import FuncFormatter, MultipleLocator

    span_s = max(end_s - start_s, 1.0)
    step_s = next((s for s in _CLOCK_STEPS_S if span_s / s <= 8), 86_400 * (span_s // 691_200 + 1))
    ax.set_xlim(start_s, start_s + span_s)
    ax.xaxis.set_major_locator(MultipleLocator(step_s))
    ax.xaxis.set_major_formatter(
        FuncFormatter(lambda time_s, _: format_clock(time_s)[: -3 if step_s >= 60 else None])
    )
    ax.set_xlabel("Time (hh:mm)" if step_s >= 60 else "Time (hh:mm:ss)")


def legend_above(ax: "Axes") -> None:
    """A legend that hides no data."""
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0.1)


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write a picture in the format that its name ends in."""
    kind = Path(path).suffix.lstrip(".").lower()
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: a picture's name must end in .png, .svg or .pdf")
    with replacing(path) as partial:
        figure.savefig(partial, format=kind, dpi=120)
