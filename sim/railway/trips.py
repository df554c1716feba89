"""From a service to its trips, each with a time at every call."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Table
from ..errors import InputError
from ..model.service import Service, Trip
from ..units import PERCENT
from .network import Network, Route
from .track import DIRECTIONS, FORWARD, REVERSE

# Few enough that a timetable past the limit on calls is refused before it fills the memory.
_TRIPS_AT_ONCE = 128


@dataclass(eq=False, slots=True)
class ScheduledTrip:
    """A trip of the working timetable, in service from its first arrival to its last departure."""

    name: str
    service: str
    route: Route
    arrivals_s: Table
    departures_s: Table
    min_dwells_s: Table
    controlled: bool
    vehicle: str | None = None
    cancelled: bool = False
    next_trip: str | None = None
    """The same train's next trip."""
    stays_on: bool = False
    """Whether it goes on as that trip from the same platform, as on a ring."""

    def as_trip(self) -> Trip:
        """The same trip, as a scenario states it."""
        directions = {FORWARD: "forward", REVERSE: "reverse", None: None}
        return Trip.parse(
            {
                "name": self.name,
                "stations": self.route.stations,
                "arrivals": self.arrivals_s.tolist(),
                "departures": self.departures_s.tolist(),
                "min_dwells_s": self.min_dwells_s.tolist(),
                "direction": directions[self.route.ring_direction],
                "stock": self.route.stock,
                "vehicle": self.vehicle,
                "controlled": self.controlled,
            },
            f"trip {self.name!r}",
        )


class ServiceTrips:
    """Expands one service."""

    def __init__(self, name: str, service: Service, network: Network) -> None:
        self.name, self.service, self.network = name, service, network
        self._patterns: dict[Route, tuple[Table, Table]] = {}
        self._offsets_s: dict[tuple[Route, str | None], Table] = {}

    def __iter__(self) -> Iterator[ScheduledTrip]:
        service = self.service
        by_period = (p.first + p.headway_s * np.arange(p.count) for p in service.all_periods)
        # Periods that meet may both name the moment at which they do.
        departures_s = np.unique(np.concatenate([service.departures, *by_period]).round(6))
        both = service.direction == "both"
        for direction in (DIRECTIONS if both else [service.direction]) if departures_s.size else ():
            route = self._route(service.stock, (), direction)
            offset_s = service.reverse_offset_s if direction == "reverse" else 0.0
            yield from self._regular(route, direction, departures_s + offset_s)
        for trip in service.trips:
            try:
                yield self._listed(trip)
            except InputError as error:
                raise InputError(f"trip {trip.name!r}: {error}") from None

    def _regular(self, route: Route, direction: str, starts_s: Table) -> Iterator[ScheduledTrip]:
        for first in range(0, len(starts_s), _TRIPS_AT_ONCE):
            batch_s = starts_s[first : first + _TRIPS_AT_ONCE, None]
            times_s = self._from_departure(route, batch_s, direction)
            rows = zip(*times_s, self._least_dwells_s(route, *times_s), strict=True)
            for number, own_s in enumerate(rows, start=first + 1):
                name = f"{self.name}-{direction[0].upper()}{number}"
                yield ScheduledTrip(name, self.name, route, *own_s, self.service.controlled)

    def _listed(self, trip: Trip) -> ScheduledTrip:
        service = self.service
        direction = trip.direction or (None if service.direction == "both" else service.direction)
        if not trip.stations:
            direction = direction or "forward"
        route = self._route(trip.stock or service.stock, trip.stations, direction)
        if trip.departure is not None:
            own = direction if not trip.stations else None
            arrivals_s, departures_s = self._from_departure(route, trip.departure, own)
        elif trip.arrivals:
            arrivals_s, departures_s = np.array(trip.arrivals), np.array(trip.departures)
        else:
            dwells_s, _ = self._dwells_s(route)
            departures_s = np.array(trip.departures)
            departures_s[-1] += dwells_s[-1]  # the last time given is the arrival
            arrivals_s = np.maximum(departures_s - dwells_s, np.append(0.0, departures_s[:-1]))
        least_s = self._least_dwells_s(route, arrivals_s, departures_s)
        least_s = np.array(trip.min_dwells_s) if trip.min_dwells_s else least_s
        controlled = service.controlled if trip.controlled is None else trip.controlled
        return ScheduledTrip(
            trip.name, self.name, route, arrivals_s, departures_s, least_s, controlled, trip.vehicle
        )

    def _least_dwells_s(self, route: Route, arrivals_s: Table, departures_s: Table) -> Table:
        return np.minimum(self._dwells_s(route)[1], departures_s - arrivals_s)

    def _route(self, stock: str, stations: tuple[str, ...], direction: str | None) -> Route:
        service, lines = self.service, self.network.track.lines
        stations = stations or self._usual_stations(direction or "forward")
        has_ring = any(lines[line].ring_length_m is not None for line in service.line)
        ring_direction = DIRECTIONS[direction] if has_ring and direction else None
        return self.network.route(stock, stations, service.line, ring_direction)

    def _usual_stations(self, direction: str) -> tuple[str, ...]:
        service = self.service
        stations = list(service.stations)
        if not stations:
            if len(service.line) > 1:
                raise InputError("a service over several lines must list its stations")
            line = self.network.track.lines[next(iter(service.line))]
            stations = [s.name for s in line.stations if s.name not in service.skip]
            stations += stations[:1] if line.ring_length_m is not None else []
        stations = [station for station in stations if station not in service.skip]
        if len(stations) < 2:
            raise InputError("a service needs at least two stations to call at")
        if service.laps > 1 and stations[0] != stations[-1]:
            raise InputError("laps needs a service that ends where it starts")
        stations += stations[1:] * (service.laps - 1)
        return tuple(stations[:: DIRECTIONS[direction]])

    def _dwells_s(self, route: Route) -> tuple[Table, Table]:
        """The planned dwell at each call, and the least that a late train takes."""
        if route not in self._patterns:
            service = self.service
            usual_s = np.array([service.dwells_s.get(s, service.dwell_s) for s in route.stations])
            least_s = service.min_dwell_s
            self._patterns[route] = (
                usual_s,
                usual_s if least_s is None else np.full_like(usual_s, least_s),
            )
        return self._patterns[route]

    def _running_times_s(self, route: Route, direction: str | None) -> Table:
        service = self.service
        key = "reverse_running_times_s" if direction == "reverse" else "running_times_s"
        given_s = getattr(service, key) if direction else ()
        if not given_s:
            return route.min_times_s * (1 + service.supplement_pct * PERCENT)
        if len(given_s) * service.laps != len(route.legs):
            wanted = len(route.legs) // service.laps
            raise InputError(f"{key} has {len(given_s)} values for {wanted} runs between stops")
        return np.tile(given_s, service.laps)

    def _from_departure(
        self, route: Route, departure_s: float | Table, direction: str | None
    ) -> tuple[Table, Table]:
        dwells_s, _ = self._dwells_s(route)
        if (route, direction) not in self._offsets_s:
            between_s = self._running_times_s(route, direction) + dwells_s[1:]
            self._offsets_s[route, direction] = np.append(0.0, np.cumsum(between_s))
        departures_s = self._offsets_s[route, direction] + departure_s
        return np.maximum(departures_s - dwells_s, 0.0), departures_s
