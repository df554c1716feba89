"""Reads traces: tables, metrics, plots and the report. It never runs a simulation."""

from .plots.power import plot_power
from .plots.speed import plot_run_curve, plot_speed
from .plots.time_distance import plot_time_distance
from .trace import Trace, open_trace

__all__ = [
    "Trace",
    "open_trace",
    "plot_power",
    "plot_run_curve",
    "plot_speed",
    "plot_time_distance",
]
