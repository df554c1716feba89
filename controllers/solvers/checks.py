"""Refusing options and windows that make no sense."""

import math
from collections.abc import Iterable

from ...sim import InputError, Result
from ...sim.clock import WHOLE_RUN, Span, format_clock, parse_window
from ...sim.railway.trips import ScheduledTrip


def require(condition: object, message: str) -> None:
    """Refuse an option. Write the condition so that NaN fails it."""
    if not condition:
        raise InputError(message)


def energy_to_cut_kwh(result: Result, window: Span) -> float:
    """The energy supplied in a window. One with none is refused, as it is surely a slip."""
    end = "the end" if math.isinf(window[1]) else format_clock(window[1])
    energy_kwh = result.supplied_kwh(*window)
    require(energy_kwh > 0, f"no energy is supplied from {format_clock(window[0])} to {end}")
    return energy_kwh


def running_trips(trips: Iterable[ScheduledTrip]) -> list[ScheduledTrip]:
    """Those that are not cancelled. A timetable with none is refused."""
    running = [trip for trip in trips if not trip.cancelled]
    require(running, "cancelled: every trip is cancelled")
    return running


def span_of(window: str | None) -> Span:
    """The times that a window such as `17:00-20:00` names. None is the whole run."""
    return WHOLE_RUN if window is None else parse_window(window)
