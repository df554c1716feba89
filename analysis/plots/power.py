"""Power against the cap."""

from typing import TYPE_CHECKING

import numpy as np

from ...sim import InputError
from ...sim.errors import unknown
from ..trace import Trace
from .style import COLOURS, LIMIT_COLOUR, axes, clock_axis, label, legend_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_power(trace: Trace, feeder: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
    """A feeder's power under its cap; by default the feeder that goes furthest over."""
    powers, caps = trace.feeders, trace._by_step("feeders", "cap_kw")
    if feeder is None:
        feeder = str((powers - caps).max().idxmax())
    if feeder not in powers:
        raise InputError(unknown("feeder", feeder, list(powers)))
    figure, ax = axes(ax)
    times_s, cap_kw = powers.index.to_numpy(), caps[feeder].to_numpy()
    ax.step(times_s, powers[feeder], where="post", color=COLOURS[0], lw=0.7, label="Power")
    if np.isfinite(cap_kw).any():
        ax.step(times_s, cap_kw, where="post", color=LIMIT_COLOUR, ls="--", label="Cap")
    clock_axis(ax, times_s[0], times_s[-1])
    ax.set_ylabel("Power (kW)")
    ax.set_title(f"Feeder {label(feeder)}", loc="left")
    legend_above(ax)
    return figure
