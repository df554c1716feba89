"""A DC or AC network: voltage along the line, and the load on each substation."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ...sim import Scenario
from ...sim.units import KILO
from ..runs import Run, open_trace
from ..supply import substation_loads, voltage_envelope
from ..trace import Trace, Window
from .stations import mark_stations
from .style import COLOURS, LIMIT_COLOUR, axes, grouped_digits, label, legend_above, run_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def mark_line(ax: "Axes", scenario: Scenario, line: str) -> None:
    """Make the x axis a line's length, with its substations and neutral sections."""
    network: Any = scenario.supply.network

    def on_it(items: Any) -> list[Any]:
        return [item for item in items if network.line_of(item, scenario.lines) == line]

    places_km = [item.position_m / KILO for item in on_it(network.all_substations().values())]
    marks: Any = {"color": COLOURS[5], "transform": ax.get_xaxis_transform(), "clip_on": False}
    ax.plot(places_km, np.full(len(places_km), 0.02), "^", label="Substation", **marks)
    for number, item in enumerate(on_it(getattr(network, "neutral_sections", ()))):
        text = None if number else "Neutral section"
        ax.axvspan(item.from_m / KILO, item.to_m / KILO, color="#BBBBBB", label=text)
    ax.margins(x=0.01, y=0.1)
    ax.set_xlabel("Position on the line (km)")
    grouped_digits(ax.yaxis)
    ax.set_title(f"Line {label(line)}", loc="left")


def plot_voltage(
    trace: Run, line: str | None = None, *, window: Window = None, ax: "Axes | None" = None
) -> "Figure":
    """The range of train voltages along a line, with its substations and thresholds."""
    trace = open_trace(trace)
    envelope = voltage_envelope(trace, line, window)
    line = line or next(iter(trace.scenario.lines))
    figure, ax = axes(ax)
    along_km = envelope.index.to_numpy() / KILO
    low_v, mean_v, high_v = envelope.to_numpy().T
    ax.fill_between(along_km, low_v, high_v, color=COLOURS[4], alpha=0.4, lw=0, label="Range")
    ax.plot(along_km, mean_v, color=COLOURS[0], label="Mean")
    supply: Any = trace.scenario.supply.network
    for key, text, style in (
        ("regen_full_v", "Regeneration falls", ":"),
        ("traction_full_v", "Traction falls", "--"),
    ):
        ax.axhline(supply.voltage_v(key), color=LIMIT_COLOUR, ls=style, lw=1, label=text)
    mark_line(ax, trace.scenario, line)
    ax.set_ylabel("Train voltage (V)")
    legend_above(ax)
    return figure


def plot_lowest_voltages(traces: Mapping[str, Trace], line: str, window: Window) -> "Figure":
    """The lowest train voltage along a line, in each run. The substations are the first run's."""
    figure, ax = axes(None)
    for number, (name, trace) in enumerate(traces.items()):
        lowest_v = voltage_envelope(trace, line, window)["min_v"]
        along_km = lowest_v.index.to_numpy() / KILO
        ax.plot(along_km, lowest_v, label=label(name), **run_style(number, len(traces)))
    mark_line(ax, next(iter(traces.values())).scenario, line)
    ax.set_ylabel("Lowest train voltage (V)")
    legend_above(ax)
    return figure


def plot_substations(trace: Run, *, window: Window = None, ax: "Axes | None" = None) -> "Figure":
    """Each substation's peak current, and its highest RMS current over rolling windows."""
    loads = substation_loads(trace, window)
    figure, ax = axes(ax)
    bars = {
        "peak_a": "Peak",
        "rms_60s_a": "RMS, 1 min",
        "rms_900s_a": "RMS, 15 min",
        "rms_7200s_a": "RMS, 2 h",
    }
    places, width = np.arange(len(loads)), 0.8 / len(bars)
    for number, (key, text) in enumerate(bars.items()):
        offset = (number + 0.5) * width - 0.4
        ax.bar(places + offset, loads[key], width, color=COLOURS[number], label=text)
    mark_stations(ax.xaxis, places, map(str, loads.index))
    ax.set(xlabel="Substation", ylabel="Current (A)", xlim=(-0.6, len(loads) - 0.4))
    ax.grid(axis="x", visible=False)
    grouped_digits(ax.yaxis)
    ax.set_title("Substation loads", loc="left")
    legend_above(ax)
    return figure
