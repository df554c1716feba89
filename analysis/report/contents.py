"""What every report shows. Sections are generators, so only one figure is held at a time."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from ...sim.clock import format_clock, format_window
from ..comparison import Comparison
from ..corridor import main_ways
from ..metrics import punctuality, tightest_feeder
from ..plots.energy import plot_energy, plot_trade_off
from ..plots.loads import plot_loads
from ..plots.power import plot_load_duration, plot_power_apart
from ..plots.speed import common_trips, plot_speed
from ..plots.style import label, legend_above
from ..plots.supply import plot_lowest_voltages, plot_substations, plot_voltage
from ..plots.time_distance import plot_time_distance
from ..tables import by_feeder, by_trip
from ..trace import Trace, Window
from ..windows import CLOSE_UP_S, close_up, legible_window
from .assumptions import assumptions
from .section import Folded, ReportSection

Traces = dict[str, Trace]

# These keep the file under 5 MB, however many runs there are.
_MOST_RUNS_DRAWN = 7
_MOST_DIAGRAMS = 3
_MOST_VOLTAGE_PLOTS = 2
_MOST_FEEDER_ROWS = 24
_SECTIONS_DRAWN = 5
_FEEDER_COLUMNS = {
    "supplied_kwh": "Energy (kWh)",
    "peak_kw": "Peak (kW)",
    "peak_30min_kw": "30-minute peak (kW)",
    "cap_kw": "Lowest cap (kW)",
    "over_cap_s": "Over the cap (s)",
}


def standard_sections(comparison: Comparison) -> list[ReportSection]:
    """They are of the comparison's window, if it has one."""
    traces = dict(islice(comparison.traces.items(), _MOST_RUNS_DRAWN))
    traced = {name: trace for name, trace in traces.items() if trace._has_steps}
    window = comparison._window
    has_cap = any(own.has_cap for t in traced.values() for _, own in t.scenario._feeder_list())
    return [
        ReportSection(
            "Energy" if len(traces) == 1 else "Energy and passengers' time",
            _trade_off(comparison, traces),
        ),
        ReportSection("Power against the cap" if has_cap else "Power", _power(traced, window)),
        ReportSection("Power", _system_power(traces, window) if traced != traces else ()),
        ReportSection("Voltage and substations", supply_parts(traced, window)),
        ReportSection("Time and distance", _diagrams(traced, window)),
        ReportSection("Run curves", run_curve_parts(traced, window)),
        ReportSection("Loads", load_parts(traces, window)),
        ReportSection("Punctuality", _punctuality(comparison.traces, window)),
        ReportSection("Assumptions", assumptions(comparison.traces)),
    ]


def captioned(figure: Any, caption: str, run: str | None = None) -> Any:
    figure.set_label(caption)
    if run is not None:
        ax = figure.axes[0]
        ax.set_title(f"{ax.get_title('left')}: {label(run, 40)}", loc="left")
        legend_above(ax)
    return figure


def _alike(traces: Traces, group: str) -> list[Traces]:
    """The runs, in sets that have the same feeders or stations and so can share a plot."""
    sets: dict[tuple[str, ...], Traces] = {}
    for name, trace in traces.items():
        sets.setdefault(tuple(trace._names(group)), {})[name] = trace
    return list(sets.values())


def _running(traces: Traces, window: Window) -> Traces:
    """The runs that have something to draw."""
    return {name: t for name, t in traces.items() if len(t.stops) and len(t.power(None, window))}


def _trade_off(comparison: Comparison, traces: Traces) -> Iterator[Any]:
    if len(comparison.traces) > len(traces):
        yield f"The trade-off shows every run; the other plots show the first {len(traces)}."
    if len(comparison.summaries) > 1:
        has_demand = all("passenger_hours" in s for s in comparison.summaries.values())
        remark = "" if has_demand else " Without demand, delay stands in for passengers' time."
        caption = f"Lower right is better: more energy saved, for less time lost.{remark}"
        yield captioned(plot_trade_off(comparison), caption)
    if comparison._window is None:
        yield captioned(plot_energy(traces), "What the supplied energy ended as.")


def _power(traces: Traces, window: Window) -> Iterator[Any]:
    for runs in _alike(_running(traces, window), "feeders"):
        first = next(iter(runs.values()))
        feeder = tightest_feeder(first, window)
        power: Any = first.power(feeder, window)
        which = (
            ""
            if feeder is None or len(first._names("feeders")) == 1
            else ", on the tightest feeder"
        )
        name = next(iter(runs)) if len(runs) == 1 < len(traces) else None
        when = "The whole run" if window is None else "The window"
        yield captioned(plot_power_apart(runs, feeder, window), f"{when}{which}.", name)
        if len(power) * first.step_s > 4 * CLOSE_UP_S:
            excess_kw = power["power_kw"] - power["cap_kw"].clip(upper=1e9)
            whose = " of the first run" if len(runs) > 1 else ""
            figure = plot_power_apart(
                runs, feeder, close_up(excess_kw.idxmax(), first._span(window))
            )
            yield captioned(figure, f"Five minutes around the worst second{whose}.", name)
        caption = "Load duration: for how long each power is reached or exceeded."
        yield captioned(plot_load_duration(runs, feeder, window=window), caption, name)
        yield from _feeder_table(runs, window)


def _feeder_table(runs: Traces, window: Window) -> Iterator[Any]:
    import pandas as pd

    tables = {name: by_feeder(trace, window) for name, trace in runs.items()}
    first = next(iter(tables.values()))
    shown = first.sort_values(["over_cap_s", "peak_kw"], ascending=False).index[
        : _MOST_FEEDER_ROWS // len(runs)
    ]
    rows = [
        {"Feeder": feeder, "Run": name}
        | {title: table.loc[feeder, key] for key, title in _FEEDER_COLUMNS.items()}
        for feeder in shown
        for name, table in tables.items()
    ]
    table = pd.DataFrame(rows).drop(columns=[] if len(runs) > 1 else ["Run"])
    most = f"The {len(shown)} most loaded of {len(first)} feeders"
    yield Folded(most if len(shown) < len(first) else "Each feeder's figures", [table])


def _system_power(traces: Traces, window: Window) -> Iterator[Any]:
    yield "Feeders, voltages and diagrams need a trace. To keep one, give sim.run an out."
    if running := _running(traces, window):
        yield plot_power_apart(running, None, window)


def supply_parts(traces: Traces, window: Window) -> Iterator[Any]:
    wired = {name: t for name, t in _running(traces, window).items() if t.scenario.supply.network}
    for runs in _alike(wired, "stations"):
        first = next(iter(runs.values()))
        for line in _weakest_lines(first, window):
            if len(runs) == 1:
                figure = plot_voltage(first, line, window=window)
                name = next(iter(runs)) if len(traces) > 1 else None
                yield captioned(figure, "Train voltage along the line.", name)
            else:
                figure = plot_lowest_voltages(runs, line, window)
                yield captioned(figure, "The lowest voltage that a train meets at each place.")
        name, last = [*runs.items()][-1]
        figure = plot_substations(last, window=window)
        yield captioned(
            figure, "The current of each substation.", name if len(traces) > 1 else None
        )


def _weakest_lines(trace: Trace, window: Window) -> list[str]:
    """Those whose substations' voltage falls furthest."""
    lines = list(trace.scenario.lines)
    if len(lines) > _MOST_VOLTAGE_PLOTS:
        lowest_v = trace._read("substations/voltage_v", trace._step_slice(window)).min(axis=0)
        numbers = trace._read("substations/line")[lowest_v.argsort()].tolist()
        lines = [lines[number] for number in dict.fromkeys(numbers)]
    return lines[:_MOST_VOLTAGE_PLOTS]


def _diagrams(traces: Traces, window: Window) -> Iterator[Any]:
    """Only the first run's: the others' differ by seconds, which a diagram cannot show."""
    groups = _alike(_running(traces, window), "stations")
    if groups:
        yield (
            "Each line is a train: red where it draws power, and blue where it returns it. "
            "To follow single trains, or to set runs side by side, use railwatt replay."
        )
    for runs in groups:
        name, first = next(iter(runs.items()))
        span = legible_window(first, window)
        is_whole = span == (first.start_s, first.end_s)
        for way in main_ways(first, max(_MOST_DIAGRAMS // len(groups), 1)):
            way_keys: Any = way
            figure = plot_time_distance(first, **way_keys, window=span)
            caption = "" if is_whole else f"The busiest time, {format_window(span)}."
            yield captioned(figure, caption, name if len(traces) > 1 else None)


def load_parts(traces: Traces, window: Window) -> Iterator[Any]:
    carrying = {name: t for name, t in _running(traces, window).items() if "passengers" in t.stops}
    if carrying:
        figure = plot_loads(carrying, window=window)
        yield captioned(figure, "The fullest train on the move at each time.")


def run_curve_parts(traces: Traces, window: Window) -> Iterator[Any]:
    for runs in _alike(_running(traces, window), "stations"):
        first = next(iter(runs.values()))
        trips: Any = by_trip(first)
        trips = trips[trips.index.isin(common_trips(list(runs.values())))]
        if trips.empty:
            continue
        start_s, _ = legible_window(first, window)
        later = trips[trips["departure_s"] >= start_s]
        trip = str(((later if len(later) else trips)["departure_s"] - start_s).abs().idxmin())
        is_cut = first.stops["trip"].tolist().count(trip) > _SECTIONS_DRAWN + 1
        caption = f"The trip that leaves at {format_clock(trips['departure_s'][trip])}"
        caption += f", over its first {_SECTIONS_DRAWN} sections." if is_cut else "."
        yield captioned(plot_speed(runs, trip, sections=_SECTIONS_DRAWN), caption)


def _punctuality(traces: Traces, window: Window) -> Iterator[Any]:
    import pandas as pd

    yield "The share of arrivals, in per cent, that are no later than:"
    columns = {
        name: punctuality(t, (5, 30, 60, 180), window)["arrivals_pct"] for name, t in traces.items()
    }
    yield pd.DataFrame(columns).T.rename(columns="{} s".format).rename_axis(index="Run")
