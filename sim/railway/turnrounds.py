"""Which train works which trip next."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ..clock import format_clock
from ..errors import InputError
from ..model.scenario import Scenario
from .track import Section, Track
from .trips import ScheduledTrip

# A train stays at the platform if the timetable leaves no more than this between two trips' dwells.
_STAY_GAP_S = 1.0

# Trains that can stand in for each other: a terminus, a stock, and on a ring the way round.
Pool = tuple[str, str, int]


def link_trips(scenario: Scenario, track: Track, trips: Sequence[ScheduledTrip]) -> None:
    """Set `next_trip` on trips, given in order of departure, and fit their dwells together."""
    running = [trip for trip in trips if not trip.cancelled]
    for earlier, later in [*_by_vehicle(running), *_first_in_first_out(scenario, running)]:
        earlier.next_trip = later.name
        arrival_s, departure_s = earlier.arrivals_s[-1], later.departures_s[0]
        earlier.stays_on = bool(
            earlier.route.stock == later.route.stock
            and later.arrivals_s[0] <= earlier.departures_s[-1] + _STAY_GAP_S
            and track.behind(later.route.sections[0], 1e-9) == earlier.route.sections[-1:]
        )
        if earlier.stays_on:
            earlier.departures_s[-1] = later.arrivals_s[0] = arrival_s
        else:
            earlier.departures_s[-1] = min(earlier.departures_s[-1], departure_s)
            later.arrivals_s[0] = max(later.arrivals_s[0], earlier.departures_s[-1])
        earlier.min_dwells_s[-1] = min(
            earlier.min_dwells_s[-1], earlier.departures_s[-1] - arrival_s
        )
        later.min_dwells_s[0] = min(later.min_dwells_s[0], departure_s - later.arrivals_s[0])


def pools_of(scenario: Scenario, trip: ScheduledTrip) -> tuple[Pool, Pool]:
    """Where a trip takes its train from, and where it leaves it."""
    route = trip.route

    def pool(station: str, section: Section) -> Pool:
        on_ring = scenario.lines[section.line].ring_length_m is not None
        is_lap = on_ring and route.stations[0] == route.stations[-1]
        return station, route.stock, section.direction if is_lap else 0

    return pool(route.stations[0], route.sections[0]), pool(route.stations[-1], route.sections[-1])


def _by_vehicle(trips: Sequence[ScheduledTrip]) -> Iterator[tuple[ScheduledTrip, ScheduledTrip]]:
    workings = defaultdict(list)
    for trip in trips:
        if trip.vehicle is not None:
            workings[trip.vehicle].append(trip)
    for vehicle, working in workings.items():
        for earlier, later in pairwise(working):
            if later.departures_s[0] < earlier.arrivals_s[-1] - 1e-6:
                raise InputError(
                    f"services.{later.service}: vehicle {vehicle!r} is to leave as {later.name!r} "
                    f"at {format_clock(later.departures_s[0])}, before it arrives as "
                    f"{earlier.name!r} at {format_clock(earlier.arrivals_s[-1])}"
                )
            yield earlier, later


def _first_in_first_out(
    scenario: Scenario, trips: Sequence[ScheduledTrip]
) -> Iterator[tuple[ScheduledTrip, ScheduledTrip]]:
    """At each terminus, give each departure the train of its stock that has waited longest."""
    turnrounds_s = {name: service.turnround_s for name, service in scenario.services.items()}
    free = [t for t in trips if t.vehicle is None and turnrounds_s[t.service] is not None]
    arrivals: dict[Pool, deque[ScheduledTrip]] = defaultdict(deque)
    for trip in sorted(free, key=lambda trip: trip.arrivals_s[-1]):
        arrivals[pools_of(scenario, trip)[1]].append(trip)
    for trip in free:
        queue = arrivals[pools_of(scenario, trip)[0]]
        latest_s = trip.departures_s[0] - (turnrounds_s[trip.service] or 0.0)
        if queue and queue[0].arrivals_s[-1] <= latest_s + 1e-6 and queue[0] is not trip:
            yield queue.popleft(), trip
