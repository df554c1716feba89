"""Run curves that were planned together, on their common clock."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...sim import RunCurve
from .style import axes, legend_above, run_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_joint(
    offsets_s: Sequence[float],
    together: Sequence[RunCurve],
    alone: Sequence[RunCurve],
    *,
    ax: "Axes | None" = None,
) -> "Figure":
    """Each train's speed against time, over the curve that it would take alone."""
    figure, ax = axes(ax)
    for number, (offset_s, curve, own) in enumerate(zip(offsets_s, together, alone, strict=True)):
        colour, name = run_style(number)["color"], f"Train {number + 1}"
        ax.plot(curve.times_s + offset_s, curve.speeds_kmh, color=colour, label=name)
        ax.plot(own.times_s + offset_s, own.speeds_kmh, "--", color=colour, lw=1)
    ax.plot([], [], "--", color="#666666", lw=1, label="Planned alone")
    ax.set(xlabel="Time from train 1's departure (s)", ylabel="Speed (km/h)", ylim=(0, None))
    legend_above(ax)
    return figure
