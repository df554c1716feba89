"""The time-distance diagram, coloured by power."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ...sim import InputError
from ...sim.arrays import Table
from ...sim.units import KILO
from ..corridor import Corridor, corridor_of, main_ways
from ..places import Places
from ..runs import Run, open_trace
from ..trace import Trace, Window
from ..windows import default_window, outside_run
from .stations import mark_stations
from .style import axes, clock_axis, grouped_digits, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SEGMENTS = 120_000
# Blue returns power and red draws it. The middle is grey, not white, so that coasting shows.
POWER_COLOURS = ("#08306B", "#1F8FD6", "#B8B8B8", "#F08A24", "#8C1C00")


def plot_time_distance(
    trace: Run,
    line: str | None = None,
    *,
    trip: str | None = None,
    window: Window = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Every train's place through time, on a `line` or along the way that a `trip` takes.

    By default it shows the longest line or way, and for a run of over two hours, the busiest hour.
    """
    trace = open_trace(trace)
    if line is not None and trip is not None:
        raise InputError("give a line or a trip, not both")
    if line is None and trip is None:
        [way] = main_ways(trace, 1)
        line, trip = way.get("line"), way.get("trip")
    if trip is not None and trace._read("trips/cancelled", trace._number("trip", trip)):
        raise InputError(f"trip {trip!r} did not run")
    corridor = corridor_of(trace, line, trip)
    start_s, end_s = default_window(trace) if window is None else trace._span(window)
    if start_s >= end_s:
        raise outside_run(trace)
    figure, ax = diagram_axes(corridor, (start_s, end_s), ax)
    _draw_trains(ax, *train_lines(trace, corridor, start_s, end_s))
    return figure


def diagram_axes(
    corridor: Corridor, span: tuple[float, float], ax: "Axes | None"
) -> tuple["Figure", "Axes"]:
    """An empty diagram, with its stations and clock times."""
    names, positions_m = corridor.station_names, np.array(corridor.station_positions_m)
    # Tall enough, within reason, to name the two closest stations.
    lines_of_text = np.ptp(positions_m) / np.diff(positions_m).min()
    figure, ax = axes(ax, float(np.clip(1.0 + 0.16 * lines_of_text, 4.0, 7.5)))
    margin_m = 0.015 * np.ptp(positions_m)
    ax.set_ylim((positions_m[0] - margin_m) / KILO, (positions_m[-1] + margin_m) / KILO)
    mark_stations(ax.yaxis, positions_m / KILO, names)
    ax.tick_params(axis="y", labelsize="small" if len(names) > 12 else "medium")
    ax.secondary_yaxis("right").set_ylabel("Distance (km)")
    clock_axis(ax, *span)
    ax.set_title(label(corridor.name, 64), loc="left")
    return figure, ax


def train_lines(trace: Trace, corridor: Corridor, start_s: float, end_s: float) -> tuple[Any, ...]:
    """Pieces of the trains' lines, their mean powers, and how many trips they belong to."""
    columns = ["time_s", "trip", "position_m", "power_kw"]
    rows: Any = trace.select(window=(start_s, end_s + trace.step_s), columns=columns)
    order = np.argsort(rows["trip"].cat.codes.to_numpy(), kind="stable")
    trips = rows["trip"].cat.codes.to_numpy()[order]
    times_s, heads_m, powers_kw = (
        rows[name].to_numpy()[order] for name in columns if name != "trip"
    )
    stride = math.ceil(max(len(order), 1) / _MOST_SEGMENTS)
    is_last = np.diff(trips, append=-1) != 0
    kept = np.flatnonzero((np.arange(len(order)) % stride == 0) | is_last | np.roll(is_last, 1))
    sums_kw = (powers_kw.cumsum(dtype=float) - powers_kw)[kept]
    means_kw = np.diff(sums_kw) / np.diff(kept)
    trips, times_s, heads_m = trips[kept], times_s[kept], heads_m[kept]

    places = Places(trace)
    at = places.find(trips, heads_m)
    lines, on_line_m = places.line[at], places.along_line_m(at, heads_m)
    along_m = np.full(len(kept), np.nan)
    for stretch in corridor.stretches:
        along_m = np.where(np.isnan(along_m), stretch.place(lines, on_line_m), along_m)
    # A step that moves further on the diagram than on the track has crossed the join of a ring.
    joined = (np.diff(trips) == 0) & (np.abs(np.diff(along_m)) <= np.diff(heads_m) + 1.0)
    points = np.column_stack([times_s, along_m / KILO])
    segments = np.stack([points[:-1], points[1:]], axis=1)[joined]
    return segments, means_kw[joined], len(np.unique(trips[1:][joined]))


def _draw_trains(ax: "Axes", segments: Table, powers_kw: Table, trips: int) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap, Normalize

    top_kw = _rounded_up(float(np.abs(powers_kw).max(initial=1.0)))
    trains = LineCollection(
        segments,  # type: ignore[arg-type]
        array=powers_kw,
        cmap=LinearSegmentedColormap.from_list("power", POWER_COLOURS),
        norm=Normalize(-top_kw, top_kw),
        linewidths=float(np.clip(14 / math.sqrt(trips or 1), 0.45, 2.5)),
        capstyle="round",
        rasterized=len(segments) > 5000,
    )
    ax.add_collection(trains, autolim=False)
    figure: Any = ax.get_figure()
    bar = figure.colorbar(trains, ax=ax, location="bottom", aspect=40, shrink=0.8, pad=0.02)
    bar.set_label("Train power (kW)")
    bar.outline.set_visible(False)
    bar.set_ticks([-top_kw, 0, top_kw])
    grouped_digits(bar.ax.xaxis)


def _rounded_up(value: float) -> float:
    """To half a leading digit, so that runs of the same trains share a colour scale."""
    unit = 10 ** math.floor(math.log10(value)) / 2
    return math.ceil(value / unit) * unit
