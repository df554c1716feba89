"""How full the trains are."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ..metrics import loaded_runs
from ..runs import Runs, named_runs
from ..trace import Window
from ..windows import outside_run
from .style import LIMIT_COLOUR, axes, clock_axis, grouped_digits, label, legend_above, run_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BINS = 80


def plot_loads(runs: Runs, *, window: Window = None, ax: "Axes | None" = None) -> "Figure":
    """The fullest train through time: as a share of its capacity, or else in passengers."""
    traces = named_runs(runs)
    moves = {name: loaded_runs(trace) for name, trace in traces.items()}
    has_capacity = all(table["load_pct"].notna().all() for table in moves.values())
    spans = [trace._span(window) for trace in traces.values()]
    start_s, end_s = min(start for start, _ in spans), max(end for _, end in spans)
    if window is not None and start_s >= end_s:
        raise outside_run(next(iter(traces.values())))
    edges_s = np.linspace(start_s, end_s, _BINS + 1)
    figure, ax = axes(ax)
    for number, (name, table) in enumerate(moves.items()):
        values = table["load_pct" if has_capacity else "passengers"].to_numpy()
        left_s, reached_s = table["departure_s"].to_numpy(), table["arrival_s"].to_numpy()
        highest = [
            values[(left_s < to_s) & (reached_s > from_s)].max(initial=0.0)
            for from_s, to_s in pairwise(edges_s)
        ]
        name = label(name) if len(moves) > 1 else ""
        ax.stairs(highest, edges_s, baseline=None, label=name, **run_style(number, len(moves)))
    if has_capacity:
        ax.axhline(100, color=LIMIT_COLOUR, ls="--", lw=1.2, label="Capacity")
    clock_axis(ax, start_s, end_s)
    ax.set_ylim(0, 1.05 * max(ax.dataLim.ymax, 1))
    ax.set_ylabel("Highest load (%)" if has_capacity else "Highest load (passengers)")
    grouped_digits(ax.yaxis)
    legend_above(ax)
    return figure
