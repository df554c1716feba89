"""What a run gives back."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Table
from ..clock import WHOLE_RUN, Span
from ..display import summary_html
from ..errors import InputError
from ..kernel import layout
from ..railway.passengers.totals import (
    passenger_stop_columns,
    passenger_summary,
    passenger_trip_columns,
)
from ..railway.trips import ScheduledTrip
from ..rolling import DEMAND_WINDOW_S, highest_mean
from ..units import KILO, KWH
from .billing import Load, bill, co2_kg, tariff_summary
from .tables import Tables

if TYPE_CHECKING:
    import pandas as pd

SUMMARY_ENERGIES = ("traction", "auxiliary", "regen_offered", "regen_used", "loss")


def _planned_times_s(tables: Tables, as_loaded: Sequence[ScheduledTrip]) -> tuple[Table, Table]:
    """Each call's arrival and departure in the timetable as loaded; its own if it is new."""
    calls = tables.world.calls
    arrivals_s, departures_s = calls["due_arrival_s"].copy(), calls["due_departure_s"].copy()
    originals = {trip.name: trip for trip in as_loaded} if as_loaded is not tables.trips else {}
    for trip, first in zip(tables.trips, tables.world.trips["first_call"].tolist(), strict=True):
        if (original := originals.get(trip.name)) is None:
            continue
        start = 0
        for index, station in enumerate(trip.route.stations, start=first):
            if station in original.route.stations[start:]:
                match = original.route.stations.index(station, start)
                arrivals_s[index] = original.arrivals_s[match]
                departures_s[index] = original.departures_s[match]
                start = match + 1
    return arrivals_s, departures_s


def _within(time_s: Any, span: Span) -> Any:
    return (np.maximum(time_s, 0.0) >= span[0]) & (time_s < span[1])


def completed_km(world: layout.World) -> float:
    last_calls = world.trips["last_call"][world.trips["status"] == layout.COMPLETED]
    return float(world.calls["position_m"][last_calls].sum() / KILO)


def energy_uses_kwh(world: layout.World) -> dict[str, float]:
    """Where the energy has gone so far."""
    totals = world.totals[0]
    traction_j, offered_j = world.calls["traction_j"].sum(), world.calls["regen_j"].sum()
    wasted_j = min(totals.wasted_j, offered_j)
    energies_j = {
        "loss": totals.loss_j,
        "traction": traction_j,
        "auxiliary": world.trips["auxiliary_j"].sum(),
        "standing": totals.standing_j,
        "regen_offered": offered_j,
        "regen_used": offered_j - wasted_j,
        "regen_wasted": wasted_j,
        "drive_loss": traction_j - totals.wheel_j + totals.electric_brake_j - offered_j,
        "resistance": totals.resistance_j,
        "gravity": totals.gravity_j,
        "friction_brake": totals.friction_j,
    }
    if len(world.circuit.stores):
        stores = world.circuit.stores
        energies_j["storage_loss"] = world.circuit.settings[0].storage_loss_j
        energies_j["storage_gain"] = (stores["energy_j"] - stores["initial_j"]).sum()
    return {name: float(energy_j / KWH) for name, energy_j in energies_j.items()}


class Result:
    """A finished run. `summary` holds the headline figures; the tables are pandas DataFrames."""

    def __init__(
        self, tables: Tables, as_loaded: Sequence[ScheduledTrip], start_s: float, supplied_w: Table
    ) -> None:
        self._tables, self._start_s, self._supplied_w = tables, start_s, supplied_w
        self._as_loaded, self._planned_s = as_loaded, _planned_times_s(tables, as_loaded)
        self._controllers: list[str] = []
        self._trace_path: Path | None = None
        self._load = Load(start_s, tables.scenario.step_s, supplied_w)
        self.scenario = tables.scenario
        """The scenario that ran, after the controllers had prepared it."""
        supplied_kwh = float(supplied_w.sum() * self.scenario.step_s / KWH)
        self.energy_kwh = {"supplied": supplied_kwh, **energy_uses_kwh(tables.world)}
        """Where the energy went: the supply's side, then the trains'."""
        self.summary = self._summary()

    def __repr__(self) -> str:
        return f"<Result of {self.scenario.name!r}: {self.summary}>"

    def _repr_html_(self) -> str:
        return summary_html(self.scenario.name, self.summary)

    def supplied_kwh(self, start_s: float = 0.0, end_s: float = math.inf) -> float:
        """The energy supplied between two times."""
        return float(self._supplied_w @ self._overlaps_s(start_s, end_s) / KWH)

    def peak_kw(self, start_s: float = 0.0, end_s: float = math.inf) -> float:
        """The highest supplied power over a step, between two times."""
        within = self._overlaps_s(start_s, end_s) > 0
        return float(self._supplied_w[within].max(initial=0.0) / KILO)

    def cost(self, start_s: float = 0.0, end_s: float = math.inf) -> float:
        """The bill under the scenario's tariff, as if nothing were drawn outside two times."""
        tariff = self.scenario.tariff
        if tariff is None or not tariff.has_prices:
            raise InputError("the scenario has no prices; set tariff.price_per_kwh, for example")
        return bill(tariff, self._load, (start_s, end_s)).total

    def co2_kg(self, start_s: float = 0.0, end_s: float = math.inf) -> float:
        """The CO2 of the energy supplied between two times, under the scenario's tariff."""
        tariff = self.scenario.tariff
        if tariff is None or not tariff.has_carbon:
            raise InputError("the scenario has no carbon intensity; set tariff.co2_g_per_kwh")
        return co2_kg(tariff, self._load, (start_s, end_s))

    def _busiest_kw(self, span: tuple[float, float], mean_s: float) -> float:
        within = self._overlaps_s(*span) > 0
        mean_s = min(mean_s, span[1] - span[0])
        return highest_mean(self._supplied_w[within], self.scenario.step_s, mean_s) / KILO

    @cached_property
    def stops(self) -> "pd.DataFrame":
        """A row per call made. Energies are those of the run to the next call."""
        import pandas as pd

        columns = self._stop_columns()
        names = np.array([trip.name for trip in self._tables.trips], dtype=object)
        stations = np.array(self._tables.station_names, dtype=object)
        named = {"trip": names[columns["trip"]], "station": stations[columns["station"]]}
        return pd.DataFrame(columns | named)

    @cached_property
    def trips(self) -> "pd.DataFrame":
        """A row per trip, with its energy."""
        import pandas as pd

        return pd.DataFrame(self._trip_columns())

    def _overlaps_s(self, start_s: float, end_s: float) -> Table:
        edges_s = self._start_s + np.arange(len(self._supplied_w) + 1) * self.scenario.step_s
        return np.diff(np.clip(edges_s, start_s, end_s))

    def _stop_columns(self) -> dict[str, Table]:
        calls = self._tables.world.calls
        columns = {
            "trip": calls["trip"].astype(np.int32),
            "station": calls["station"].astype(np.int32),
            "position_m": calls["position_m"],
            "arrival_s": calls["arrival_s"],
            "departure_s": calls["departure_s"],
            "planned_arrival_s": self._planned_s[0],
            "planned_departure_s": self._planned_s[1],
            "traction_kwh": calls["traction_j"] / KWH,
            "regen_offered_kwh": calls["regen_j"] / KWH,
            **passenger_stop_columns(self._tables.world.passengers),
        }
        made = ~np.isnan(calls["arrival_s"])
        return {name: column[made] for name, column in columns.items()}

    def _trip_columns(self) -> dict[str, Table]:
        tables, world = self._tables, self._tables.world
        firsts = world.trips["first_call"]
        return {
            "name": np.array([trip.name for trip in tables.trips], dtype=object),
            "service": np.array([trip.service for trip in tables.trips], dtype=object),
            "stock": np.array([trip.route.stock for trip in tables.trips], dtype=object),
            "cancelled": world.trips["status"] == layout.CANCELLED,
            "traction_kwh": np.add.reduceat(world.calls["traction_j"], firsts) / KWH,
            "auxiliary_kwh": world.trips["auxiliary_j"] / KWH,
            "regen_offered_kwh": np.add.reduceat(world.calls["regen_j"], firsts) / KWH,
            **passenger_trip_columns(world.passengers),
        }

    def _summary(self) -> dict[str, float]:
        world, step_s = self._tables.world, self.scenario.step_s
        return {
            **self._trip_counts(WHOLE_RUN),
            "train_steps": int(world.totals[0].train_steps),
            "sim_cpu_s": 0.0,
            **{f"{name}_kwh": self.energy_kwh[name] for name in SUMMARY_ENERGIES},
            "supplied_kwh": self.energy_kwh["supplied"],
            "peak_kw": float(self._supplied_w.max(initial=0.0) / KILO),
            "peak_30min_kw": highest_mean(self._supplied_w, step_s, DEMAND_WINDOW_S) / KILO,
            "over_cap_s": float(world.totals[0].over_cap_steps * step_s),
            **self._delays_s(WHOLE_RUN),
            **passenger_summary(world.passengers, self.scenario, world.calls),
            **self._voltages_v(),
            "train_km": completed_km(world),
            "standing_kwh": self.energy_kwh["standing"],
            **tariff_summary(self.scenario.tariff, self._load),
        }

    def _trip_counts(self, span: Span) -> dict[str, int]:
        """Of the trips that were planned to leave within a span."""
        trips, statuses = self._tables.trips, self._tables.world.trips["status"]
        departures_s = {trip.name: trip.departures_s[0] for trip in (*trips, *self._as_loaded)}
        planned = set(compress(departures_s, _within(np.array([*departures_s.values()]), span)))
        ended = np.flatnonzero(statuses == layout.COMPLETED).tolist()
        completed = sum(trips[number].name in planned for number in ended)
        return {
            "trips_planned": len(planned),
            "trips_completed": completed,
            "trips_cancelled": len(planned) - completed,
        }

    def _delays_s(self, span: Span) -> dict[str, float]:
        """Of the arrivals that were planned within a span."""
        world = self._tables.world
        delays_s = np.maximum(world.calls["arrival_s"] - self._planned_s[0], 0.0)
        delays_s[~_within(self._planned_s[0], span)] = np.nan
        last_calls = world.trips["last_call"][world.trips["status"] == layout.COMPLETED]
        terminus_delays_s = np.nan_to_num(delays_s[last_calls])
        delays_s[world.trips["first_call"]] = np.nan  # entering service is no arrival
        delays_s = delays_s[~np.isnan(delays_s)]
        return {
            "mean_delay_s": float(delays_s.mean()) if delays_s.size else 0.0,
            "max_delay_s": float(delays_s.max(initial=0.0)),
            "max_terminus_delay_s": float(terminus_delays_s.max(initial=0.0)),
        }

    def _voltages_v(self) -> dict[str, float]:
        settings = self._tables.world.circuit.settings[0]
        if not settings.enabled:
            return {}
        extremes_v = (settings.lowest_v, settings.highest_v)
        if settings.lowest_v > settings.highest_v:  # no train ran
            extremes_v = (settings.highest_source_v,) * 2
        return {"min_voltage_v": float(extremes_v[0]), "max_voltage_v": float(extremes_v[1])}
