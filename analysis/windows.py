"""Choosing the part of a run that a picture shows."""

from typing import Any

import numpy as np

from ..sim import InputError
from ..sim.clock import Span, format_clock
from ..sim.units import HOUR_S
from .tables import by_trip
from .trace import Trace, Window

CLOSE_UP_S = 300.0
_WHOLE_RUN_S = 2 * HOUR_S
_DIAGRAM_LENGTHS_S = (3 * HOUR_S, 2 * HOUR_S, HOUR_S, HOUR_S / 2)
_MOST_TRIPS = 30


def _busiest_window(trace: Trace, length_s: float = HOUR_S, within: Window = None) -> Span:
    """The span of that length with most energy, starting on a round time of the clock."""
    from_s, to_s = trace._span(within)
    if to_s - from_s <= length_s:
        return from_s, to_s
    power = trace.power(None, within)
    times_s, sums_kw = power.index.to_numpy(), power["power_kw"].to_numpy().cumsum()
    round_s = length_s / 6
    starts_s = np.arange(from_s // round_s * round_s, to_s - length_s, round_s)
    if within is not None:
        starts_s = starts_s.clip(min=from_s)
    used = np.interp(starts_s + length_s, times_s, sums_kw) - np.interp(starts_s, times_s, sums_kw)
    start_s = float(starts_s[used.argmax()])
    return start_s, start_s + length_s


def default_window(trace: Trace) -> Span:
    """A span in which single trains can still be followed."""
    is_short = trace.end_s - trace.start_s <= _WHOLE_RUN_S
    return (trace.start_s, trace.end_s) if is_short else trace._span(_busiest_window(trace))


def legible_window(trace: Trace, within: Window = None) -> Span:
    """The busiest time: half an hour on a metro, and longer where trains are few."""
    trips: Any = by_trip(trace)
    for length_s in _DIAGRAM_LENGTHS_S:
        start_s, end_s = _busiest_window(trace, length_s, within)
        if ((trips["departure_s"] < end_s) & (trips["arrival_s"] > start_s)).sum() <= _MOST_TRIPS:
            return start_s, end_s
    return _busiest_window(trace, _DIAGRAM_LENGTHS_S[-1], within)


def close_up(time_s: float, span: Span) -> Span:
    """A few minutes around a time, from a whole minute where the span allows that."""
    start_s = min(max((time_s - CLOSE_UP_S / 2) // 60 * 60, span[0]), span[1] - CLOSE_UP_S)
    return start_s, start_s + CLOSE_UP_S


def outside_run(trace: Trace) -> InputError:
    """The error for a window with nothing in it to draw."""
    if trace.end_s <= trace.start_s:
        return InputError(f"{trace.path}: nothing to draw, since no train ran")
    span = f"{format_clock(trace.start_s)} to {format_clock(trace.end_s)}"
    return InputError(f"{trace.path}: nothing to draw in that window; the run is from {span}")
