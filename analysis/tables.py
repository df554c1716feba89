"""A run summed up by trip, section, feeder and time. None of these reads the rows of `trains`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..sim import InputError
from ..sim.clock import format_clock
from ..sim.rolling import DEMAND_WINDOW_S, highest_mean
from ..sim.units import HOUR_S
from .runs import Run, open_trace
from .trace import Trace, Window, window_s

if TYPE_CHECKING:
    import pandas as pd

# As in the summary, an excess smaller than this is rounding.
_OVER_CAP_KW = 1e-6
_MOST_INTERVALS = 1_000_000


def section_runs(trace: Trace, window: Window = None) -> Any:
    """A row per run from one call to the next, for those that start within the window."""
    stops: Any = trace.stops
    goes_on = np.flatnonzero(np.diff(stops["trip"].cat.codes) == 0)
    left, reached = (stops.iloc[rows].reset_index(drop=True) for rows in (goes_on, goes_on + 1))
    runs = left.rename(columns={"station": "origin"}).assign(
        destination=reached["station"],
        length_m=reached["position_m"] - left["position_m"],
        running_time_s=reached["arrival_s"] - left["departure_s"],
        planned_time_s=reached["planned_arrival_s"] - left["planned_departure_s"],
        arrival_s=reached["arrival_s"],
        delay_s=(reached["arrival_s"] - reached["planned_arrival_s"]).clip(lower=0),
    )
    return runs[runs["departure_s"].between(*window_s(window), inclusive="left")]


def by_trip(trace: Run, window: Window = None) -> "pd.DataFrame":
    """Each trip's times, delay and energy, for those that ran and started within the window."""
    trace = open_trace(trace)
    journeys = (
        section_runs(trace)
        .groupby("trip", observed=True)
        .agg(
            origin=("origin", "first"),
            destination=("destination", "last"),
            departure_s=("departure_s", "first"),
            arrival_s=("arrival_s", "last"),
            length_m=("length_m", "sum"),
            max_delay_s=("delay_s", "max"),
            terminus_delay_s=("delay_s", "last"),
        )
    )
    journeys.index = journeys.index.astype(str)
    columns = ["service", "stock", "traction_kwh", "auxiliary_kwh", "regen_offered_kwh"]
    table = journeys.join(trace.trips.set_index("name")[columns])
    return table[table["departure_s"].between(*window_s(window), inclusive="left")]


def by_section(trace: Run, window: Window = None) -> "pd.DataFrame":
    """Each pair of calls in a row: its runs, their mean times, and their summed energy."""
    trace = open_trace(trace)
    groups = section_runs(trace, window).groupby(
        ["origin", "destination"], observed=True, sort=False
    )
    return groups.agg(
        runs=("trip", "size"),
        length_m=("length_m", "mean"),
        running_time_s=("running_time_s", "mean"),
        planned_time_s=("planned_time_s", "mean"),
        mean_delay_s=("delay_s", "mean"),
        traction_kwh=("traction_kwh", "sum"),
        regen_offered_kwh=("regen_offered_kwh", "sum"),
    )


def by_feeder(trace: Run, window: Window = None) -> "pd.DataFrame":
    """Each feeder's energy, peaks, lowest cap, and time and energy over its cap."""
    import pandas as pd

    trace = open_trace(trace)
    powers_kw = trace._by_step("feeders", "power_kw", window)
    caps_kw = trace._by_step("feeders", "cap_kw", window)
    excess_kw = (powers_kw - caps_kw).clip(lower=0)
    hours = trace.step_s / HOUR_S
    columns = {
        "supplied_kwh": powers_kw.sum() * hours,
        "peak_kw": powers_kw.max(),
        "peak_30min_kw": [
            highest_mean(column, trace.step_s, DEMAND_WINDOW_S) for column in powers_kw.to_numpy().T
        ],
        "cap_kw": caps_kw.min(),
        "over_cap_s": (excess_kw > _OVER_CAP_KW).sum() * trace.step_s,
        "over_cap_kwh": excess_kw.sum() * hours,
    }
    return pd.DataFrame(columns).rename_axis("feeder")


def by_window(
    trace: Run, interval_s: float = DEMAND_WINDOW_S, feeder: str | None = None
) -> "pd.DataFrame":
    """Energy, mean and peak power in each interval of the clock, as a meter would log them."""
    import pandas as pd

    trace = open_trace(trace)
    shortest_s = max(trace.step_s, (trace.end_s - trace.start_s) / _MOST_INTERVALS)
    if not shortest_s <= interval_s < np.inf:
        raise InputError(f"interval_s must be at least {shortest_s:g} s, got {interval_s!r}")
    powers_kw = trace.power(feeder)["power_kw"].to_numpy()
    first, end = np.floor(trace.start_s / interval_s), np.ceil(trace.end_s / interval_s)
    edges_s = np.arange(first, end + 1) * interval_s
    # In steps. One that straddles an edge is shared between the intervals on either side.
    edges = np.clip(np.round((edges_s - trace.start_s) / trace.step_s, 6), 0, len(powers_kw))
    sums_kw = np.interp(edges, np.arange(len(powers_kw) + 1), np.append(0, powers_kw.cumsum()))
    energies_kwh = np.diff(sums_kw) * trace.step_s / HOUR_S
    spans = zip(np.floor(edges[:-1]).astype(int), np.ceil(edges[1:]).astype(int), strict=True)
    columns = {
        "start": [format_clock(edge_s) for edge_s in edges_s[:-1]],
        "supplied_kwh": energies_kwh,
        "mean_kw": energies_kwh * HOUR_S / interval_s,
        "peak_kw": [powers_kw[low:high].max(initial=0.0) for low, high in spans],
    }
    return pd.DataFrame(columns, pd.Index(edges_s[:-1], name="start_s"))
