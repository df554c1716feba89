"""Speed against distance, under the limits."""

from typing import TYPE_CHECKING

import numpy as np

from ...sim import RunCurve
from ...sim.kernel.layout import Table
from ..trace import Trace
from .style import COLOURS, LIMIT_COLOUR, axes, label, legend_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _draw_limits(ax: "Axes", positions_m: Table, limits_kmh: Table) -> None:
    ax.step(
        positions_m / 1000, limits_kmh, where="post", color=LIMIT_COLOUR, ls="--", label="Limit"
    )
    ax.set(xlabel="Distance (km)", ylabel="Speed (km/h)", ylim=(0, None))
    legend_above(ax)


def plot_speed(trace: Trace, trip: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
    """One trip's speed under its limits; by default the first trip that ran."""
    trips = trace.trips.set_index("name")
    trip = trip or str(trips["cancelled"].idxmin())
    rows = trace.trip(trip)
    limits = trace._frame("route_limits")
    limits = limits[limits["route"] == trips.loc[trip, "route"]]
    figure, ax = axes(ax)
    ax.plot(rows["position_m"] / 1000, rows["speed_kmh"], color=COLOURS[0], label="Speed")
    limits_kmh = np.asarray(limits["speed_limit_kmh"])
    positions_m = np.append(limits["position_m"], np.max(rows["position_m"]))
    _draw_limits(ax, positions_m, np.append(limits_kmh, limits_kmh[-1]))
    ax.set_title(f"Trip {label(trip)}", loc="left")
    return figure


def plot_run_curve(*curves: RunCurve, ax: "Axes | None" = None) -> "Figure":
    """Run curves over the same section, each with its time and traction energy."""
    figure, ax = axes(ax)
    for number, curve in enumerate(curves):
        name = f"{curve.time_s:.1f} s, {curve.traction_kwh:.1f} kWh drawn"
        colour = COLOURS[number % len(COLOURS)]
        ax.plot(curve.positions_m / 1000, curve.speeds_kmh, color=colour, label=name)
    _draw_limits(ax, curves[0].positions_m, curves[0].limits_kmh)
    return figure
