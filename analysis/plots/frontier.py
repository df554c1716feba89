"""The price of a saving: what each further per cent costs the passengers."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .style import COLOURS, LIMIT_COLOUR, axes, grouped_digits, legend_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_frontier(figures: Mapping[str, Any], *, ax: "Axes | None" = None) -> "Figure":
    """From a plan's figures: the estimated curve, the mixes that were simulated, and the plan."""
    key, title = "added_passenger_hours", "Added passenger time (h)"
    if figures[key] is None:
        key, title = "added_lateness_s", "Added mean lateness (s)"
    figure, ax = axes(ax, 4.5)

    def draw(rows: Sequence[Mapping[str, Any]], marks: str, name: str, **style: Any) -> None:
        ax.plot([r["saving_pct"] for r in rows], [r[key] for r in rows], marks, label=name, **style)

    draw(figures["curve"], "-", "Best mix, estimated", color=COLOURS[0])
    draw(figures["tried"], "o", "Simulated", color=COLOURS[4], ms=5)
    if figures["thinning_alone"]:
        draw([figures["thinning_alone"]], "s", "Thinning alone", color=COLOURS[1], ms=9)
    draw([figures], "*", "The plan", color=COLOURS[5], mec="white", ms=18)
    if figures["save_pct"] is not None:
        ax.axvline(figures["save_pct"], color=LIMIT_COLOUR, ls="--", lw=1, label="Target")
    ax.set(xlabel="Energy saved in the window (%)", ylabel=title)
    grouped_digits(ax.yaxis)
    legend_above(ax)
    return figure
