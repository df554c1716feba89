"""A leg's least-energy plans, from flat out to a crawl, and the run curve for a given time."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ...sim import InfeasibleError, Line, RunCurve, Stock
from ...sim.kernel.formulas import ceiling_m2ps2, drawn_j, running_resistance_n
from ...sim.kernel.layout import Table
from ...sim.railway.leg import Leg
from ...sim.railway.network import section_leg
from ...sim.units import DAY_S, KMH, KWH
from ..base import require
from .following import POINT, RUN, make_runs, most_points
from .graph import HIGH, LOW, build_graph, switching_speeds

CACHED_LEGS = 4096

# Prices of time, as multiples of the leg's own scale of power.
_PRICES = np.geomspace(40.0, 2e-4, 56)
_CRAWL_MPS = 0.5
# Downhill, even the slowest plan rolls too fast. Slower ones brake to these shares of its speed.
_BRAKED_SHARES = 0.85 ** np.arange(1, 17)
_DISTINCT_S = 0.005
# A time is quoted to a hundredth of a second, so that the minimum as quoted must be accepted.
_ROUNDING_S = 0.005


@dataclass(frozen=True, eq=False)
class Plans:
    """Switching speeds by plan and stage, and each plan's running time from rest."""

    leg: Leg
    load_kg: float
    stages: Table
    bands: Table
    times_s: Table

    def runs(
        self, paces: ArrayLike, time_s: float = 0.0, position_m: float = 0.0, speed_mps: float = 0.0
    ) -> tuple[Table, Table, Table]:
        """Runs at these paces, or in `time_s` if that is given.

        Returns the runs, their energies drawn and offered in kWh, and the last one's points.
        """
        runs = np.zeros(np.size(paces), RUN)
        runs["pace"], runs["time_s"], runs["load_kg"] = paces, time_s, self.load_kg
        runs["position_m"], runs["speed_mps"] = position_m, speed_mps
        points, energies_j = (
            np.zeros(most_points(len(self.stages)), POINT),
            np.zeros((len(runs), 2)),
        )
        make_runs(self.leg.stocks, self.stages, self.bands, runs, points, energies_j)
        return runs, energies_j / KWH, points[: runs["points"][-1]]

    def pace_for(self, times_s: ArrayLike) -> Table:
        """Roughly the pace of a run from rest in each time."""
        return np.interp(np.asarray(times_s), self.times_s, np.arange(len(self.times_s)))


def make_plans(leg: Leg, regen_credit: float = 0.0, load_kg: float = 0.0) -> Plans:
    """Search the leg's graph at each price of time. `plans_of` keeps the answer."""
    require(0 <= regen_credit <= 1, "regen_credit must lie between 0 and 1")
    require(0 <= load_kg < math.inf, "load_kg must be 0 or more")
    graph, stock = build_graph(leg, load_kg), leg.stocks[0]
    top_mps = leg.fastest.speeds_kmh.max() * KMH
    work_j = (stock.inertia_kg + load_kg) * top_mps**2
    work_j += running_resistance_n(stock, top_mps) * leg.length_m
    prices_w = _PRICES * drawn_j(stock, work_j) / leg.min_time_s
    priced = switching_speeds(graph, leg, load_kg, regen_credit, prices_w)
    ceilings_mps = np.sqrt(graph.stages["end_ceiling_m2ps2"])[None, :, None]
    bands = np.concatenate([ceilings_mps.repeat(2, axis=2), priced.clip(min=_CRAWL_MPS)])
    plans = _ordered(leg, load_kg, graph.stages, bands)
    return _ordered(leg, load_kg, graph.stages, np.concatenate([plans.bands, _braked(plans)]))


def _braked(plans: Plans) -> Table:
    """The slowest plan under lower and lower speeds, but never under those that it needs."""
    top_mps = plans.runs(len(plans.bands) - 1)[2]["speed_mps"].max()
    bands = np.repeat(plans.bands[-1:], len(_BRAKED_SHARES), axis=0)
    needed_mps = 1.05 * bands[..., LOW] + _CRAWL_MPS
    bands[..., HIGH] = bands[..., HIGH].clip(
        max=needed_mps.clip(min=top_mps * _BRAKED_SHARES[:, None])
    )
    return bands


def _ordered(leg: Leg, load_kg: float, stages: Table, bands: Table) -> Plans:
    """Keep the plans that arrive, each later than the one before."""
    runs, _, _ = Plans(leg, load_kg, stages, bands, np.empty(0)).runs(np.arange(len(bands)))
    times_s = runs["time_s"]
    if times_s[0] == math.inf:
        raise InfeasibleError(
            f"stock {leg.stock_name!r} stalls between {leg.origin!r} and {leg.destination!r} "
            f"with a load of {load_kg:,.0f} kg: its traction is too weak"
        )
    kept = [0]
    for index, time_s in enumerate(times_s.tolist()):
        if times_s[kept[-1]] + _DISTINCT_S < time_s < math.inf:
            kept.append(index)
    kept *= 2 if len(kept) == 1 else 1  # a pace blends two plans
    return Plans(leg, load_kg, stages, bands[kept], times_s[kept])


_cached_plans = lru_cache(CACHED_LEGS)(make_plans)


def plans_of(leg: Leg, regen_credit: float = 0.0, load_kg: float = 0.0) -> Plans:
    """The leg's plans, made once in a process."""
    return _cached_plans(leg, float(regen_credit), float(load_kg))


def plan_run(
    plans: Plans, time_s: float, position_m: float = 0.0, speed_kmh: float = 0.0
) -> RunCurve:
    """The least-energy run to the stop in `time_s`, from any point and speed.

    Given more time than the slowest plan can use, a train at rest waits before it starts.
    """
    leg, speed_mps = plans.leg, speed_kmh * KMH
    require(
        math.isfinite(time_s) and 0 < time_s <= DAY_S,
        "the time must be above 0 and at most 86,400 s",
    )
    require(0 <= position_m < leg.length_m, f"the start must lie from 0 to {leg.length_m:g} m")
    top_kmh = math.sqrt(ceiling_m2ps2(leg.segments[leg.segment_at(position_m)], position_m)) / KMH
    require(
        0 <= speed_kmh <= top_kmh + 1e-6,
        f"the speed at {position_m:g} m must lie between 0 and {top_kmh:.1f} km/h",
    )
    runs, energies_kwh, points = plans.runs(plans.pace_for(time_s), time_s, position_m, speed_mps)
    is_usual = position_m == speed_mps == plans.load_kg == 0
    least_s = (
        leg.min_time_s if is_usual else plans.runs(0, 0.0, position_m, speed_mps)[0]["time_s"][0]
    )
    if time_s < least_s - _ROUNDING_S:
        raise InfeasibleError(
            f"{time_s:g} s is too short from {leg.origin!r} to {leg.destination!r}: "
            f"the minimum running time is {least_s:.2f} s"
        )
    if is_usual and time_s <= max(least_s, plans.times_s[0]):
        return leg.fastest
    if (spare_s := time_s - runs["time_s"][0]) > _DISTINCT_S and speed_mps == 0:
        points = np.concatenate([points[:1], points])
        points["time_s"][1:] += spare_s
    curve = leg.run_curve(points["time_s"], points["position_m"], points["speed_mps"], 0.0, 0.0)
    return replace(
        curve, traction_kwh=float(energies_kwh[0, 0]), regen_kwh=float(energies_kwh[0, 1])
    )


def least_energy_run(
    line: Line,
    stock: Stock,
    time_s: float,
    section: int = 0,
    *,
    regen_credit: float = 0.0,
    start_m: float = 0.0,
    start_kmh: float = 0.0,
) -> RunCurve:
    """The run over one forward section of a line that takes `time_s` and the least energy.

    Energy is that drawn, less `regen_credit` times that regenerated. The run starts `start_m` into
    the section, at `start_kmh`. A time below the minimum raises `InfeasibleError`.
    """
    plans = plans_of(section_leg(line, stock, section), regen_credit)
    return plan_run(plans, time_s, start_m, start_kmh)
