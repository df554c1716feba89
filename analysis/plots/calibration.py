"""Simulated power against metered, before and after a calibration."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .style import (
    COLOURS,
    LIMIT_COLOUR,
    axes,
    clock_axis,
    grouped_digits,
    label,
    legend_above,
    new_figure,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Rows = Sequence[Mapping[str, Any]]

_MOST_DAYS_DRAWN = 4
_SERIES = {
    "metered_kw": ("Metered", LIMIT_COLOUR),
    "before_kw": ("Before", COLOURS[1]),
    "fitted_kw": ("Fitted", COLOURS[0]),
}


def plot_calibration(readings: Rows) -> "Figure":
    """The largest meters' readings through time. If that leaves any out, each meter's mean too."""
    meters: dict[str, list[Mapping[str, Any]]] = {}
    for row in readings:
        meters.setdefault(row["meter"], []).append(row)
    days = [name for name, rows in meters.items() if len(rows) > 1]
    days = sorted(days, key=lambda name: -_mean_kw(meters[name], "metered_kw"))[:_MOST_DAYS_DRAWN]
    heights_in = [4.0 if len(days) == 1 else 2.4] * len(days)
    heights_in += [1.6 + 0.4 * min(len(meters), 100)] * (len(days) < len(meters))
    figure = new_figure(sum(heights_in))
    panels = figure.subplots(len(heights_in), squeeze=False, height_ratios=heights_in)[:, 0]
    for name, ax in zip(days, panels, strict=False):
        _draw_day(axes(ax)[1], name, meters[name])
    if len(days) < len(meters):
        _draw_means(axes(panels[-1])[1], meters)
    return figure


def _mean_kw(rows: Rows, key: str) -> float:
    return float(
        np.average([r[key] for r in rows], weights=[r["end_s"] - r["start_s"] for r in rows])
    )


def _draw_day(ax: "Axes", name: str, rows: Rows) -> None:
    spans_s = np.array([(row["start_s"], row["end_s"], row["end_s"]) for row in rows])
    breaks = np.append(spans_s[1:, 0] != spans_s[:-1, 1], True)
    for key, (title, colour) in _SERIES.items():
        powers_kw = np.repeat([float(row[key]) for row in rows], 3).reshape(-1, 3)
        if key == "metered_kw":
            middles_s = spans_s[:, :2].mean(axis=1)
            ax.plot(middles_s, powers_kw[:, 0], "o", ms=3.5, color=colour, label=title, zorder=3)
        else:
            powers_kw[breaks, 2] = np.nan
            ax.plot(spans_s.ravel(), powers_kw.ravel(), color=colour, label=title)
    ax.set_title(label(name), loc="left")
    ax.set(ylabel="Mean power (kW)", ylim=(min(ax.get_ylim()[0], 0), None))
    clock_axis(ax, spans_s.min(), spans_s.max())
    grouped_digits(ax.yaxis)
    legend_above(ax)


def _draw_means(ax: "Axes", meters: Mapping[str, Rows]) -> None:
    places = np.arange(len(meters))
    for offset, (key, (title, colour)) in enumerate(_SERIES.items(), start=-1):
        means_kw = [_mean_kw(rows, key) for rows in meters.values()]
        ax.barh(places + 0.27 * offset, means_kw, 0.25, color=colour, label=title)
    ax.set_yticks(places, [label(name, 30) for name in meters])
    ax.set(xlabel="Mean power (kW)", ylim=(len(meters) - 0.5, -0.5))
    ax.grid(False, axis="y")
    grouped_digits(ax.xaxis)
    legend_above(ax)
