"""Values in a scenario that are valid, but probably in the wrong unit or on the wrong day."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...sim import InputError, Scenario
from ...sim.clock import format_clock
from ...sim.errors import InputWarning
from ...sim.railway.trips import ScheduledTrip
from ...sim.units import DAY_S, HOUR_S
from .references import is_reference

_LEAST_USUAL_SPACING_M = 30.0


def check_scale(scenario: Scenario, data: Mapping[str, Any], path: Path) -> None:
    """Warn of, or refuse, stations so close that kilometres were probably read as metres."""
    for service in scenario.services.values():
        lines = [scenario.lines[name] for name in service.line]
        length_m = sum(line.end_m - line.start_m for line in lines)
        spacing_m = length_m / sum(len(line.stations) - 1 for line in lines)
        train_m = scenario.stock[service.stock].length_m
        name = next(iter(service.line))
        if length_m < train_m:
            cause = f"the line is {length_m:g} m long, and shorter than its {train_m:g} m train"
        elif spacing_m < _LEAST_USUAL_SPACING_M:
            cause = f"they are {spacing_m:.3g} m apart on average"
        else:
            continue
        doubt = f"lines.{name}.stations: {cause}; are the positions in km, or is 1.400 for 1400?"
        if length_m < train_m and is_reference(dict(data["lines"][name]).get("stations")):
            raise InputError(doubt)
        warnings.warn(f"{path}: {doubt}", InputWarning, stacklevel=3)


def check_night_flows(scenario: Scenario, trips: Sequence[ScheduledTrip], path: Path) -> None:
    """Warn of passengers who come hours before the first train, but would suit the last ones."""
    if scenario.demand is None:
        return
    first_s = min(trip.departures_s[0] for trip in trips)
    last_s = max(trip.arrivals_s[-1] for trip in trips)
    early = sum(
        flow.passengers
        for flow in scenario.demand.flows
        if flow.start is not None and flow.end is not None
        if flow.end + HOUR_S <= first_s and flow.start + DAY_S < last_s
    )
    if early:
        warnings.warn(
            f"{path}: demand: {early:,.0f} passengers set out in the small hours, and wait for the "
            f"first train at {format_clock(first_s)}; if they travel at the end of the day, write "
            "00:30 as 24:30",
            InputWarning,
            stacklevel=3,
        )
