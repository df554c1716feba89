"""The time-distance diagram."""

from typing import TYPE_CHECKING

import numpy as np

from ...sim import InputError
from ...sim.errors import unknown
from ..trace import Trace
from .style import COLOURS, axes, clock_axis, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_time_distance(
    trace: Trace, line: str | None = None, *, ax: "Axes | None" = None
) -> "Figure":
    """Every train's place on a line through the run; by default the first line."""
    lines = trace.scenario.lines
    line = line or next(iter(lines))
    if line not in lines:
        raise InputError(unknown("line", line, lines))
    figure, ax = axes(ax, 6.0)
    places = trace._frame("route_places")
    routes = trace.trips.set_index("name")["route"]
    for trip, rows in trace.trains.groupby("trip", observed=True):
        own = places[places["route"] == routes[trip]]
        heads_m = np.asarray(rows["position_m"])
        at = own.iloc[np.searchsorted(own["position_m"], heads_m, side="right") - 1]
        along_m = np.asarray(at["line_position_m"] + at["direction"] * (heads_m - at["position_m"]))
        along_m = np.where(at["line"] == line, along_m, np.nan)
        colour = COLOURS[0 if at["direction"].iloc[0] > 0 else 1]
        ax.plot(rows["time_s"], along_m / 1000, color=colour, lw=0.6)
    stations = lines[line].stations
    ax.set_yticks([s.position_m / 1000 for s in stations], [label(s.name) for s in stations])
    times_s = trace._read("time_s")
    clock_axis(ax, times_s[0], times_s[-1])
    ax.set_title(f"Line {label(line)}", loc="left")
    return figure
