"""Figures from a trace: peaks, load duration, where the energy went, and punctuality."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..sim import InputError
from ..sim.rolling import highest_mean
from ..sim.units import PERCENT
from .runs import Run, open_trace
from .tables import by_feeder, section_runs
from .trace import Trace, Window, window_s

if TYPE_CHECKING:
    import pandas as pd

# What the supplied energy ends as. Regenerated energy that is used again is in none of them.
ENERGY_USES = {
    "resistance": "Running resistance",
    "gravity": "Climbing, net",
    "drive_loss": "Drive losses",
    "friction_brake": "Friction brakes",
    "regen_wasted": "Regeneration wasted",
    "auxiliary": "Auxiliaries",
    "standing": "Standby and base load",
    "loss": "Supply losses",
    "storage_loss": "Storage losses",
    "storage_gain": "Left in storage",
}
_LEAST_USE = 1e-6


def peak_kw(
    trace: Run, mean_s: float | None = None, feeder: str | None = None, window: Window = None
) -> float:
    """The highest mean power over any `mean_s` seconds; by default over one step."""
    trace = open_trace(trace)
    if mean_s is not None and not 0 < mean_s < math.inf:
        raise InputError(f"mean_s must be more than 0, got {mean_s!r}")
    powers_kw = trace.power(feeder, window)["power_kw"].to_numpy()
    if mean_s is None:
        return float(powers_kw.max(initial=0.0))
    return highest_mean(powers_kw, trace.step_s, mean_s)


def load_duration(trace: Run, feeder: str | None = None, window: Window = None) -> "pd.Series":
    """The steps' powers from the highest down, indexed by the time spent at or above each."""
    import pandas as pd

    trace = open_trace(trace)
    powers_kw = np.sort(trace.power(feeder, window)["power_kw"].to_numpy())[::-1]
    durations_s = pd.Index(np.arange(1, len(powers_kw) + 1) * trace.step_s, name="duration_s")
    return pd.Series(powers_kw, durations_s, name="power_kw")


def energy_breakdown(trace: Run) -> "pd.DataFrame":
    """What the supplied energy ended as. The rows add up to `supplied_kwh`."""
    import pandas as pd

    trace = open_trace(trace)
    supplied_kwh = trace.energy_kwh["supplied"]
    uses_kwh = {key: trace.energy_kwh[key] for key in ENERGY_USES if key in trace.energy_kwh}
    rest_kwh = supplied_kwh - sum(uses_kwh.values())
    if abs(rest_kwh) > _LEAST_USE * max(trace.energy_kwh["traction"], 1.0):
        uses_kwh["other"] = rest_kwh
    table = pd.DataFrame({"energy_kwh": uses_kwh}).rename_axis("use")
    return table.assign(share_pct=table["energy_kwh"] / (supplied_kwh or math.nan) / PERCENT)


def punctuality(
    trace: Run, within_s: Sequence[float] = (30, 60, 180, 300), window: Window = None
) -> "pd.DataFrame":
    """The share of arrivals no later than each threshold: at all calls, and at termini."""
    import pandas as pd

    trace = open_trace(trace)
    runs = section_runs(trace)
    counted = runs["arrival_s"].between(*window_s(window), inclusive="left")
    is_last = ~runs["trip"].duplicated(keep="last")
    columns = {
        name: [(runs["delay_s"][rows] <= limit_s).mean() / PERCENT for limit_s in within_s]
        for name, rows in (("arrivals_pct", counted), ("terminus_arrivals_pct", counted & is_last))
    }
    return pd.DataFrame(columns, pd.Index(within_s, name="within_s"))


def loads(trace: Run, window: Window = None) -> "pd.DataFrame":
    """Passengers on each section: boarding, carried and left behind, and the fullest train."""
    trace = open_trace(trace)
    runs = loaded_runs(trace, window)
    return runs.groupby(["origin", "destination"], observed=True, sort=False).agg(
        runs=("trip", "size"),
        boarded=("boarded", "sum"),
        left_behind=("left_behind", "sum"),
        passengers=("passengers", "sum"),
        max_passengers=("passengers", "max"),
        mean_load_pct=("load_pct", "mean"),
        max_load_pct=("load_pct", "max"),
    )


def loaded_runs(trace: Trace, window: Window = None) -> Any:
    """`section_runs` with `load_pct`, which is NaN for a stock that has no capacity."""
    if "passengers" not in trace.stops:
        raise InputError(f"{trace.path}: its scenario has no demand, so there are no loads")
    runs = section_runs(trace, window)
    capacities = {name: stock.capacity_passengers for name, stock in trace.scenario.stock.items()}
    of_trip = np.array([capacities.get(stock) for stock in trace.trips["stock"]], float)
    return runs.assign(load_pct=runs["passengers"] / of_trip[runs["trip"].cat.codes] / PERCENT)


def tightest_feeder(trace: Trace, window: Window = None) -> str | None:
    """The feeder with most energy over its cap, else nearest to it. None if none has a cap."""
    feeders = by_feeder(trace, window)
    capped = feeders[np.isfinite(feeders["cap_kw"])]
    ranks = zip(capped["over_cap_kwh"], capped["peak_kw"] - capped["cap_kw"], strict=True)
    return max(zip(ranks, capped.index, strict=True), default=(0, None))[1]
