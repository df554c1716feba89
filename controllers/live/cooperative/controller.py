"""The cooperative controller, and the tables that it starts a run with."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ....sim import CompiledController, State
from ....sim.arrays import NONE, Table
from ....sim.toolkit import packed
from ....sim.units import KILO, KWH
from ....sim.world.tables import Tables
from ...solvers.checks import require, span_of
from ...solvers.run_curves.powers import RUNS, run_powers
from ...solvers.running_times.spacing import Spacing
from ..eco_running.fleet import Fleet, aims_of, runs_within
from .layout import (
    CALL_PLAN,
    EXPERIENCE,
    HORIZON_S,
    MOST_LATE_ARRIVALS,
    PROFILE,
    SETTINGS,
    Cooperation,
)
from .running import cooperate, top_power_w

# With a demand, runs are tabulated for these many loads, in steps of this share of the empty mass.
_LOADS, _LOAD_STEP = 4, 0.1
# Until it has seen the supply at work, it takes this share of regeneration to be wasted,
# unless substations can take it back.
_FIRST_WASTE, _FIRST_OFFERED_J = 0.3, 20 * KWH
# The forecast's weight falls to nothing over the last seconds of its horizon.
_FADE_S = 60.0
# A run's power is placed this far inside its two stations, where feeders often meet.
_INSIDE_M = 150.0
# An AC line drops little voltage, so regeneration reaches over about a whole feeding section.
_AC_REACH_M = 20_000.0


@dataclass
class Cooperative(CompiledController):
    """Drives for the least supplied energy plus priced lateness, with the other trains in mind."""

    spec_name: ClassVar[str] = "cooperative"
    stage = "drive"

    late_kwh_per_s: float = 0.25
    """The energy that an empty train's second of lateness at one arrival is worth."""
    window: str | None = None
    """Such as `17:00-20:00`. Outside it, trains are left to their drivers."""

    def __post_init__(self) -> None:
        require(0 <= self.late_kwh_per_s <= 1e6, "late_kwh_per_s must lie between 0 and 1,000,000")
        span_of(self.window)

    def start(self, state: State) -> Callable[[], Any]:
        tables, dues_s = state.tables, aims_of(state)
        network = tables.scenario.supply.network
        takes_back = network and any(s.reversible for s in network.all_substations().values())
        wasted_j = 0.0 if takes_back else _FIRST_WASTE * _FIRST_OFFERED_J
        experience = (0.0, 1.0, _FIRST_OFFERED_J, wasted_j)
        calls, chosen = _call_plans(tables), runs_within(state, span_of(self.window))
        calls["is_managed"] = chosen
        own = Cooperation(
            _settings(tables, self.late_kwh_per_s),
            np.array([experience], EXPERIENCE),
            calls,
            dues_s,
            *_profiles(tables),
            forecast_w=np.zeros((2, HORIZON_S)),
            fading=np.minimum(np.arange(HORIZON_S, 0, -1) / _FADE_S, 1.0),
            run_w=np.zeros(HORIZON_S),
            costs_w=np.zeros(HORIZON_S),
            thresholds_s=np.zeros(MOST_LATE_ARRIVALS),
            zones_wasted_w=np.zeros(len(tables.world.feeders) + len(tables.scenario.lines)),
        )
        return Fleet(state, chosen, dues_s.copy(), cooperate, (packed(own),))


def _settings(tables: Tables, late_kwh_per_s: float) -> Table:
    scenario, settings = tables.scenario, np.zeros(1, SETTINGS)
    settings["late_j_per_s"], settings["reach_m"] = late_kwh_per_s * KWH, math.inf
    if scenario.supply.ac is not None:
        settings["reach_m"] = _AC_REACH_M
    if (dc := scenario.supply.dc) is not None:
        substations = dc.all_substations().values()
        source_v = max(each.no_load_v or 0.0 for each in substations)
        source_ohm = float(np.mean([each.source_ohm for each in substations]))
        # Regeneration reaches as far as the voltage that it may add can drive a train's current.
        top_v, ohm_per_m = dc.voltage_v("regen_zero_v"), dc.loop_ohm_per_km / KILO
        current_a = 0.5 * np.mean([top_power_w(stock) for stock in tables.world.stocks]) / top_v
        settings["reach_m"] = (top_v - source_v) / (current_a * ohm_per_m)
        settings["spare_v"] = source_v
        settings["loss_per_w"] = 0.5 * source_ohm / source_v**2
    return settings


def _call_plans(tables: Tables) -> Table:
    scenario, calls, trips = tables.scenario, tables.world.calls, tables.world.trips
    laps_m = np.array([line.ring_length_m or math.inf for line in scenario.lines.values()])
    zones = "feeder" if scenario.supply.network is None else "line"
    by_route = {}
    for route, trip in zip(tables.route_of_trip.tolist(), trips, strict=True):
        if route in by_route:
            continue
        stops_m = calls["position_m"][trip.first_call : trip.last_call + 1]
        inside_m = np.minimum(0.5 * np.diff(stops_m), _INSIDE_M)
        by_route[route] = plans = np.zeros(len(stops_m), CALL_PLAN)
        for end, along_m in (("start", stops_m[:-1] + inside_m), ("end", stops_m[1:] - inside_m)):
            places = tables.places[route][np.searchsorted(tables.places[route]["end_m"], along_m)]
            plans[f"{end}_zone"][:-1], plans["lap_m"][:-1] = places[zones], laps_m[places["line"]]
            plans[f"{end}_m"][:-1] = places["origin_m"] + places["direction"] * along_m
    plans = np.concatenate([by_route[n] for n in tables.route_of_trip.tolist()], dtype=CALL_PLAN)
    plans["room_s"] = Spacing(tables.trips).room_s()
    linked = trips[trips["next_trip"] != NONE]
    following, ends = trips[linked["next_trip"]], linked["last_call"]
    layovers_s = calls["due_departure_s"][following["first_call"]] - calls["due_arrival_s"][ends]
    spare_s = np.maximum(layovers_s - following["turnround_s"], 0.0)
    plans["room_s"][ends] = np.minimum(plans["room_s"][ends], spare_s)
    return plans


def _profiles(tables: Tables) -> tuple[Table, Table, Table]:
    loads = 1 if tables.scenario.demand is None else _LOADS
    steps_kg = np.array([_LOAD_STEP * float(leg.stocks[0].mass_kg) for leg in tables.legs])
    runs = [
        run_powers(leg, step * step_kg)
        for leg, step_kg in zip(tables.legs, steps_kg.tolist(), strict=True)
        for step in range(loads)
    ]
    each_w = [powers_w for own in runs for powers_w in own.powers_w]
    profiles, powers_w = np.zeros(len(each_w), PROFILE), np.concatenate(each_w)
    profiles["time_s"] = np.concatenate([own.times_s for own in runs])
    profiles["seconds"] = seconds = np.array([len(own_w) for own_w in each_w])
    profiles["first_second"] = firsts = np.cumsum(seconds) - seconds
    profiles["drawn_j"] = np.add.reduceat(powers_w.clip(min=0), firsts)
    profiles["offered_j"] = -np.add.reduceat(powers_w.clip(max=0), firsts)
    return profiles.reshape(-1, loads, RUNS), steps_kg, powers_w
