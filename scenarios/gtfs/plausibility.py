"""Warns of what is implausible in an import: in its times, and in a trial run of it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...sim import InfeasibleError, Result, Scenario, run
from ...sim.arrays import Table
from ...sim.errors import listing
from ...sim.railway.trips import ScheduledTrip
from ...sim.units import HOUR_S, KILO, KMH
from .report import ImportReport
from .trains import Train

KNOWN_KWH_PER_CAR_KM = (1.0, 12.0)
"""It spans 98% of the yearly reports in the US National Transit Database."""
_LONG_HOP_S, _WALKING_KMH = 15 * 60, 6.0
_VERY_LONG_HOP_S, _CRAWLING_KMH = HOUR_S, 15.0
_LONG_STOP_S = 2 * HOUR_S
_LATE_S = 180.0
# A long trial takes longer steps, so as to have no more than about this many of a train.
_MOST_TRAIN_STEPS, _LONGEST_STEP_S = 3e6, 5


def warn_of_slow_hops(trips: Sequence[ScheduledTrip], report: ImportReport) -> None:
    """The auxiliaries run all through a hop or a stop of hours, which is most likely a slip."""
    slow: dict[str, list[str]] = defaultdict(list)
    for trip in trips:
        stations, lengths_m = trip.route.stations, np.diff(trip.route.positions_m)
        runs_s, stops_s = (
            trip.arrivals_s[1:] - trip.departures_s[:-1],
            trip.departures_s - trip.arrivals_s,
        )
        is_slow = (runs_s > _LONG_HOP_S) & (lengths_m < runs_s * _WALKING_KMH * KMH)
        is_slow |= (runs_s > _VERY_LONG_HOP_S) & (lengths_m < runs_s * _CRAWLING_KMH * KMH)
        for index in np.flatnonzero(is_slow):
            ends = f"from {stations[index]!r} to {stations[index + 1]!r}"
            hop = f"{lengths_m[index] / KILO:.1f} km {ends}"
            slow[f"takes {runs_s[index] / HOUR_S:.1f} h for the {hop}"].append(trip.name)
        for index in np.flatnonzero(stops_s > _LONG_STOP_S):
            slow[f"stands {stops_s[index] / HOUR_S:.1f} h at {stations[index]!r}"].append(trip.name)
    report.warnings += [
        f"trip {listing(names)} {what}; check its times" for what, names in slow.items()
    ]


class Trial:
    """One undisturbed run. If the trains lock each other in, `result` is None."""

    def __init__(
        self, scenario: Scenario, trips: Sequence[ScheduledTrip], progress: Callable[[float], None]
    ) -> None:
        self._trips = {trip.name: trip for trip in trips}
        train_s = sum(trip.departures_s[-1] - trip.arrivals_s[0] for trip in trips)
        step_s = min(int(train_s / _MOST_TRAIN_STEPS) + 1, _LONGEST_STEP_S)
        self.result: Result | None = None
        self._failure = ""
        try:
            self.result = run(scenario.model_copy(update={"step_s": step_s}), progress=progress)
        except InfeasibleError as error:
            self._failure = str(error)

    def _delays_s(self) -> dict[str, Table]:
        """The delay at each call of the trips that are late at any."""
        if self.result is None:
            return {}
        stops: Any = self.result.stops
        delays_s = (stops["arrival_s"] - stops["planned_arrival_s"]).to_numpy()
        late = stops["trip"][delays_s > _LATE_S].unique()
        indices = stops.groupby("trip").indices if len(late) else {}
        return {name: delays_s[indices[name]] for name in late}

    def holding_lines(self) -> set[str]:
        """The lines of the legs on which late trips lose the most time."""
        lines = set()
        for name, delays_s in self._delays_s().items():
            legs, lost_s = self._trips[name].route.legs, np.diff(np.maximum(delays_s, 0))
            if len(lost_s) and lost_s.max() > _LATE_S / 4:
                lines.update(section.line for section in legs[int(lost_s.argmax())].sections)
        return lines

    def warn_of_faults(self, trains: Mapping[str, Train], report: ImportReport) -> None:
        if self.result is None:
            report.warnings.append(f"a trial run did not finish: {self._failure}")
            return
        if late_s := {name: delays_s.max() for name, delays_s in self._delays_s().items()}:
            names = sorted(late_s, key=late_s.__getitem__, reverse=True)
            report.warnings.append(
                f"in a trial run, trip {listing(names, len(names))} ran up to "
                f"{late_s[names[0]] / 60:.0f} min late with nothing to disturb it"
            )
        least, most = KNOWN_KWH_PER_CAR_KM
        rates = _kwh_per_car_km(self.result, self._trips, trains)
        if odd := [
            f"{route}: {kwh:.1f}" for route, kwh in rates.items() if not least <= kwh <= most
        ]:
            report.warnings.append(
                f"the kWh per car-km of route {listing(odd)} is outside the {least:g} to {most:g} "
                "known of electric railways; check the train, the distances and the times"
            )


def _kwh_per_car_km(
    result: Result, trips: Mapping[str, ScheduledTrip], trains: Mapping[str, Train]
) -> dict[str, float]:
    """The energy supplied to moving trains is shared out by what each route's trains draw."""
    table: Any = result.trips
    summary = result.summary
    drawn_kwh = (table["traction_kwh"] + table["auxiliary_kwh"]).groupby(table["service"]).sum()
    share = (summary["supplied_kwh"] - summary["standing_kwh"]) / drawn_kwh.sum()
    car_km = Counter[str]()
    for trip in trips.values():
        car_km[trip.service] += trains[trip.route.stock].cars * trip.route.positions_m[-1] / KILO
    return {route: float(share * drawn_kwh[route] / km) for route, km in car_km.items()}
