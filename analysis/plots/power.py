"""Power against the cap: through time, and sorted by size."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...sim.arrays import Table
from ..metrics import load_duration, tightest_feeder
from ..runs import Runs, named_runs
from ..trace import Trace, Window
from ..windows import outside_run
from .style import (
    COLOURS,
    LIMIT_COLOUR,
    axes,
    clock_axis,
    grouped_digits,
    label,
    legend_above,
    new_figure,
    run_style,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Beyond this many steps, single ones cannot be told apart, so they are drawn in bins.
_MOST_STEPS = 1500
_BINS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 21_600)
_MOST_BINS = 300
_MEANS_S = (300, 900, 1800, 3600, 21_600)
_MOST_MEANS = 24
_OVER_CAP_COLOUR = COLOURS[5]


def plot_power(
    runs: Runs, feeder: str | None = None, *, window: Window = None, ax: "Axes | None" = None
) -> "Figure":
    """A feeder's power under its cap, for one run or several.

    By default it is the feeder that goes furthest over, or the whole system if none has a cap or
    some run lacks that feeder.
    A long span shows the peak and the mean of every few minutes.
    """
    traces = named_runs(runs)
    if feeder is None and all(trace._has_steps for trace in traces.values()):
        tightest = tightest_feeder(next(iter(traces.values())))
        is_shared = all(tightest in trace._names("feeders") for trace in traces.values())
        feeder = tightest if is_shared else None
    return _plot_powers(traces, feeder, window, ax)


def plot_power_apart(runs: dict[str, Trace], feeder: str | None, window: Window) -> "Figure":
    """As `plot_power`, but where there are more than two runs, each has its own axis."""
    runs = {name: trace for name, trace in runs.items() if len(trace.power(feeder, window))}
    if len(runs) <= 2:
        return plot_power(runs, feeder, window=window)
    figure = new_figure(0.8 + 1.7 * len(runs))
    panels = figure.subplots(len(runs), sharex=True, sharey=True)
    ends, entries = [], {}
    for ax, (name, trace) in zip(panels, runs.items(), strict=True):
        plot_power(trace, feeder, window=window, ax=ax)
        ends.append([*ax.get_xlim(), *ax.get_ylim()])
        entries |= {text: mark for mark, text in zip(*ax.get_legend_handles_labels(), strict=True)}
        ax.get_legend().remove()
        ax.set_title(f"{ax.get_title('left')}: {label(name, 40)}", loc="left", fontsize="medium")
    lowest, highest = np.min(ends, axis=0), np.max(ends, axis=0)
    clock_axis(panels[-1], lowest[0], highest[1])
    panels[-1].set_ylim(lowest[2], highest[3])
    for ax in panels:
        ax.label_outer()
    figure.legend(entries.values(), entries, loc="outside upper right", ncols=2, frameon=False)
    return figure


def plot_supply_power(traces: dict[str, Trace], window: Window, cap_kw: float | None) -> "Figure":
    """The whole system's power, under a cap that was asked for."""
    figure, ax = axes(None)
    if cap_kw is not None:
        style = {"color": _OVER_CAP_COLOUR, "ls": (0, (3, 3)), "lw": 1.2, "zorder": 3}
        ax.axhline(cap_kw, label="Cap asked for", **style)
    _plot_powers(traces, None, window, ax)
    return figure


def plot_interval_power(traces: dict[str, Trace], span: tuple[float, float]) -> "Figure":
    """The whole system's mean power, over intervals long enough to even out single trains."""
    interval_s = next((s for s in _MEANS_S if (span[1] - span[0]) / s <= _MOST_MEANS), _MEANS_S[-1])
    figure, ax = axes(None)
    for number, (name, trace) in enumerate(traces.items()):
        if len(power := trace.power(None, span)):
            edges_s, _, means_kw, _ = _binned(power, trace.step_s, interval_s)
            style = run_style(number, len(traces))
            ax.stairs(means_kw, edges_s, baseline=None, label=label(name), **style)
    clock_axis(ax, *span)
    _finish(ax, None, f", mean of each {_span_text(interval_s)}")
    return figure


def _plot_powers(
    traces: dict[str, Trace], feeder: str | None, window: Window, ax: "Axes | None"
) -> "Figure":
    powers = {name: trace.power(feeder, window) for name, trace in traces.items()}
    spans = [(p.index[0], p.index[-1] + traces[n].step_s) for n, p in powers.items() if len(p)]
    if not spans:
        raise outside_run(next(iter(traces.values())))
    start_s, end_s = float(np.min(spans)), float(np.max(spans))
    bin_s = 0
    if max(map(len, powers.values())) > _MOST_STEPS:
        # Lines that cross need broader bins than one filled area does.
        most = _MOST_BINS if len(powers) == 1 else _MOST_BINS / 2
        bin_s = next((s for s in _BINS_S if (end_s - start_s) / s <= most), _BINS_S[-1])
    figure, ax = axes(ax)
    for number, (name, power) in enumerate(powers.items()):
        if len(powers) == 1:
            _draw_alone(ax, _binned(power, traces[name].step_s, bin_s), bin_s)
        elif len(power):
            edges_s, peaks_kw, _, _ = _binned(power, traces[name].step_s, bin_s)
            style = run_style(number, len(powers))
            ax.stairs(peaks_kw, edges_s, baseline=None, label=label(name), **style)
    _draw_caps(ax, list(powers.values()), end_s)
    clock_axis(ax, start_s, end_s)
    binned = f", peak of each {_span_text(bin_s)}" if bin_s and len(powers) > 1 else ""
    _finish(ax, feeder, binned)
    return figure


def plot_load_duration(
    runs: Runs, feeder: str | None = None, *, window: Window = None, ax: "Axes | None" = None
) -> "Figure":
    """How long each power is reached or exceeded; by default for the whole system.

    Time is on a logarithmic axis, since the few highest seconds are what a cap is about.
    """
    traces = named_runs(runs)
    figure, ax = axes(ax)
    for number, (name, trace) in enumerate(traces.items()):
        curve = load_duration(trace, feeder, window)
        if curve.empty:
            raise outside_run(trace)
        shown = curve.iloc[
            np.unique(np.geomspace(1, len(curve), _MOST_STEPS).round()).astype(int) - 1
        ]
        name = label(name) if len(traces) > 1 else "Power"
        ax.plot(shown.index, shown, label=name, **run_style(number, len(traces)))
    caps_kw = np.unique(
        np.concatenate([t.power(feeder, window)["cap_kw"] for t in traces.values()])
    )
    for number, cap_kw in enumerate(caps_kw[np.isfinite(caps_kw)]):
        ax.axhline(cap_kw, color=LIMIT_COLOUR, ls="--", lw=1.2, label="" if number else "Cap")
    ax.set(xscale="log", xlabel="Time at or above that power (s)")
    ax.margins(x=0)
    grouped_digits(ax.xaxis)
    _finish(ax, feeder, "")
    return figure


def _binned(power: Any, step_s: float, bin_s: float) -> tuple[Table, Table, Table, Table]:
    """Each bin's edges, peak, mean and peak up to the cap. Without `bin_s`, a step is a bin."""
    times_s, powers_kw = power.index.to_numpy(), power["power_kw"].to_numpy()
    firsts = np.flatnonzero(np.diff(times_s // bin_s if bin_s else times_s, prepend=-1))
    return (
        np.append(times_s[firsts], times_s[-1] + step_s),
        np.maximum.reduceat(powers_kw, firsts),
        np.add.reduceat(powers_kw, firsts) / np.diff(firsts, append=len(times_s)),
        np.maximum.reduceat(np.minimum(power["cap_kw"].to_numpy(), powers_kw), firsts),
    )


def _draw_alone(ax: "Axes", bins: tuple[Table, Table, Table, Table], bin_s: float) -> None:
    edges_s, peaks_kw, means_kw, under_cap_kw = bins
    peak_name = f"Peak of each {_span_text(bin_s)}" if bin_s else ""
    ax.stairs(under_cap_kw, edges_s, fill=True, color=COLOURS[0], alpha=0.25, label=peak_name)
    if not np.allclose(peaks_kw, under_cap_kw):
        name = "Peak over cap" if bin_s else "Over the cap"
        style = {"fill": True, "color": _OVER_CAP_COLOUR, "lw": 0}
        ax.stairs(peaks_kw, edges_s, baseline=under_cap_kw, label=name, **style)
    name = "Mean" if bin_s else "Power"
    ax.stairs(means_kw, edges_s, baseline=None, color=COLOURS[0], lw=1.1, label=name)


def _draw_caps(ax: "Axes", powers: list[Any], end_s: float) -> None:
    """Runs that share their cap share its line."""
    caps = [power["cap_kw"] for power in powers if np.isfinite(power["cap_kw"]).any()]
    is_shared = all(np.array_equal(*cap.align(caps[0], join="inner")) for cap in caps[1:])
    for number, cap in enumerate([max(caps, key=len)] if caps and is_shared else caps):
        changes = cap[cap.ne(cap.shift())]
        colour = LIMIT_COLOUR if is_shared else run_style(number)["color"]
        style = {"color": colour, "ls": "--", "lw": 1.2, "label": "" if number else "Cap"}
        ax.step([*changes.index, end_s], [*changes, cap.iloc[-1]], where="post", **style)


def _span_text(span_s: float) -> str:
    return f"{span_s:g} s" if span_s < 60 else f"{span_s / 60:g} min"


def _finish(ax: "Axes", feeder: str | None, remark: str) -> None:
    ax.set_ylabel("Power (kW)")
    lowest_kw, highest_kw = ax.dataLim.intervaly
    ax.set_ylim(min(1.05 * lowest_kw, 0), max(1.05 * highest_kw, 1))
    grouped_digits(ax.yaxis)
    place = "Whole system" if feeder is None else f"Feeder {label(feeder)}"
    ax.set_title(place + remark, loc="left")
    legend_above(ax)
