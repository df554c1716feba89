"""The sets of cancellations that thinning weighed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

from .style import COLOURS, axes, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Weighed(Protocol):
    @property
    def saving_pct(self) -> float: ...
    @property
    def f3_riding_hours(self) -> float: ...
    @property
    def f4_lateness_hours(self) -> float: ...


def plot_candidates(
    weighed: Sequence[Weighed],
    kept: Sequence[Weighed],
    pareto: Sequence[Weighed],
    chosen: Weighed,
    every_nth: Weighed | None = None,
) -> "Figure":
    """Lateness against the saving, and against riding time, where the choice is made."""
    figure = new_figure(4.4)
    pair = figure.subplots(1, 2, sharey=True)
    layers = [
        (weighed, f"Weighed ({len(weighed):,})", {"s": 8, "color": "#BBBBBB"}),
        (kept, f"Within the limits ({len(kept):,})", {"s": 12, "color": COLOURS[0]}),
        (pareto, f"Pareto set ({len(pareto):,})", {"s": 30, "color": COLOURS[1], "marker": "D"}),
        ([chosen], "Chosen", {"s": 170, "facecolors": "none", "edgecolors": COLOURS[6]}),
    ]
    if every_nth is not None:
        layers.append(([every_nth], "Every n-th", {"s": 50, "color": COLOURS[5], "marker": "x"}))
    titles = {
        "saving_pct": "Estimated saving (%)",
        "f3_riding_hours": "f3: added riding time (passenger-hours)",
    }
    for ax, (key, title) in zip(pair, titles.items(), strict=True):
        axes(ax)
        for sets, name, style in layers:
            lateness_hours = [each.f4_lateness_hours for each in sets]
            ax.scatter([getattr(each, key) for each in sets], lateness_hours, label=name, **style)
        ax.set_xlabel(title)
    pair[0].set_ylabel("f4: lateness (passenger-hours)")
    handles = pair[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=len(layers), frameon=False)
    return figure
