"""From a timetable to the rounds that its trains make in a window, and back to a timetable."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....sim import InputError, Scenario
from ....sim.arrays import Table
from ....sim.clock import Span, format_clock
from ....sim.railway.leg import Leg
from ....sim.railway.network import Route
from ....sim.railway.track import FORWARD
from ....sim.railway.trips import ScheduledTrip
from ....sim.units import HOUR_S

_ROUNDING_S = 0.01


class Pattern(NamedTuple):
    """The trips of one service over one route, as their median."""

    trip: ScheduledTrip
    """The first of them."""
    running_s: Table
    dwells_s: Table
    idle_s: float
    """Out of service, between its last dwell and the first of the next trip."""
    headway_s: float

    @property
    def is_lap(self) -> bool:
        return self.trip.route.stations[0] == self.trip.route.stations[-1]


@dataclass(frozen=True, eq=False)
class Working:
    """The patterns that a train runs in turn: a lap, a run out and one back, or one run alone."""

    name: str
    patterns: tuple[Pattern, ...]

    @property
    def stock(self) -> str:
        return self.patterns[0].trip.route.stock

    @property
    def legs(self) -> list[Leg]:
        return [leg for pattern in self.patterns for leg in pattern.trip.route.legs]

    @property
    def running_s(self) -> Table:
        return np.concatenate([pattern.running_s for pattern in self.patterns])

    @property
    def idle_s(self) -> float:
        return sum(pattern.idle_s for pattern in self.patterns)

    @property
    def standing_s(self) -> float:
        return self.idle_s + float(sum(pattern.dwells_s.sum() for pattern in self.patterns))

    @property
    def headway_s(self) -> float:
        return len(self.patterns) / sum(1 / pattern.headway_s for pattern in self.patterns)

    def trips(self, running_s: Table, headway_s: float, span: Span) -> Iterator[ScheduledTrip]:
        """Even rounds through a span. With whole trains, each trip is given its vehicle."""
        trains = (running_s.sum() + self.standing_s) / headway_s
        is_whole = abs(trains - round(trains)) < 1e-6
        closes = (
            self.patterns[0].trip.route.stations[0] == self.patterns[-1].trip.route.stations[-1]
        )
        start_s, first_leg = float(self.patterns[0].trip.arrivals_s[0]), 0
        for part, pattern in enumerate(self.patterns):
            own_s = running_s[first_leg : first_leg + len(pattern.running_s)]
            leaves_s = np.cumsum(np.append(0.0, own_s) + pattern.dwells_s)
            rounds = range(*(math.ceil((end_s - start_s) / headway_s) for end_s in span))
            letter = "FR"[part] if len(self.patterns) > 1 else ""
            for number, lap in enumerate(rounds, start=1):
                departures_s = start_s + lap * headway_s + leaves_s
                vehicle = f"{self.name}/{lap % round(trains) + 1}" if is_whole and closes else None
                yield ScheduledTrip(
                    f"{self.name}-{letter}{number}",
                    pattern.trip.service,
                    pattern.trip.route,
                    (departures_s - pattern.dwells_s).round(2),
                    departures_s.round(2),
                    np.minimum(pattern.trip.min_dwells_s, pattern.dwells_s).round(2),
                    pattern.trip.controlled,
                    vehicle,
                )
            start_s += leaves_s[-1] + pattern.idle_s
            first_leg += len(own_s)


def busiest_hour(trips: Sequence[ScheduledTrip]) -> Span:
    """The hour, to the quarter, in which most trains run; the middle one of those that tie."""
    starts_s = np.array([trip.departures_s[0] for trip in trips])
    ends_s = np.array([trip.arrivals_s[-1] for trip in trips])
    froms_s = np.arange(starts_s.min() // 900 * 900, ends_s.max(), 900)
    busy_s = np.array(
        [(ends_s.clip(t, t + HOUR_S) - starts_s.clip(t, t + HOUR_S)).sum() for t in froms_s]
    )
    ties_s = froms_s[busy_s >= 0.995 * busy_s.max()]
    return float(ties_s[len(ties_s) // 2]), float(ties_s[len(ties_s) // 2] + HOUR_S)


def workings_of(
    scenario: Scenario, trips: Sequence[ScheduledTrip], window: Span
) -> tuple[list[Working], list[str]]:
    """The workings of a window, and the trips that are left out for having no headway."""
    laps = sorted(_as_laps(trips), key=lambda trip: trip.departures_s[0])
    by_name = {trip.name: trip for trip in laps}
    groups: dict[tuple[str, tuple[Leg, ...]], list[ScheduledTrip]] = defaultdict(list)
    for trip in laps:
        if window[0] <= 0.5 * (trip.departures_s[0] + trip.arrivals_s[-1]) < window[1]:
            groups[trip.service, trip.route.legs].append(trip)
    patterns, left_out = [], []
    for group in groups.values():
        if group[-1].departures_s[0] - group[0].departures_s[0] >= len(group) - 1 > 0:
            turnround_s = scenario.services[group[0].service].turnround_s or 0.0
            patterns.append(_pattern(group, by_name, window, turnround_s))
        else:
            left_out += [trip.name for trip in group]
    if not patterns:
        raise InputError(
            f"no route has two trips from {format_clock(window[0])} to {format_clock(window[1])}, "
            "so there is no headway to plan; choose another window"
        )
    return _named(list(_paired(patterns))), left_out


def with_turnrounds_of(scenario: Scenario, workings: Sequence[Working]) -> Scenario:
    """The scenario with no turn-round longer than the time that its workings stand between trips.

    A trip of many laps does not turn between them, but here each lap is a trip of its own.
    """
    services = dict(scenario.services)
    for patterns in (working.patterns for working in workings):
        for before, after in pairwise((*patterns, patterns[0])):
            layover_s = float(before.dwells_s[-1] + before.idle_s + after.dwells_s[0])
            service = services[after.trip.service]
            if (service.turnround_s or 0.0) > layover_s + _ROUNDING_S:
                services[after.trip.service] = service.replace(turnround_s=layover_s)
    return scenario.replace(services=services)


def _as_laps(trips: Sequence[ScheduledTrip]) -> Iterator[ScheduledTrip]:
    """The trips, with any that goes round more than once cut into its laps."""
    for trip in trips:
        route = trip.route
        laps = route.stations[1:].count(route.stations[0])
        size = len(route.legs) // max(laps, 1)
        if laps < 2 or route.stations[1:] != route.stations[1 : size + 1] * laps:
            yield trip
            continue
        lap_route = Route(
            route.stock, route.stations[: size + 1], route.legs[:size], route.ring_direction
        )
        for lap in range(laps):
            calls = slice(lap * size, (lap + 1) * size + 1)
            yield replace(
                trip,
                name=f"{trip.name} lap {lap + 1}" if lap else trip.name,
                route=lap_route,
                arrivals_s=trip.arrivals_s[calls],
                departures_s=trip.departures_s[calls],
                min_dwells_s=trip.min_dwells_s[calls],
                next_trip=trip.next_trip if lap == laps - 1 else f"{trip.name} lap {lap + 2}",
            )


def _pattern(
    group: list[ScheduledTrip], by_name: dict[str, ScheduledTrip], window: Span, turnround_s: float
) -> Pattern:
    arrivals_s = np.array([trip.arrivals_s for trip in group])
    departures_s = np.array([trip.departures_s for trip in group])
    running_s = np.median(arrivals_s[:, 1:] - departures_s[:, :-1], axis=0)
    dwells_s = np.median(departures_s - arrivals_s, axis=0)
    headway_s = float(np.ptp(departures_s[:, 0])) / (len(group) - 1)
    # Trips that fill only a part of the window are spread over all of it.
    if headway_s * (len(group) + 2) < window[1] - window[0]:
        headway_s = (window[1] - window[0]) / len(group)
    gaps_s = [
        by_name[trip.next_trip].arrivals_s[0] - trip.departures_s[-1]
        for trip in group
        if trip.next_trip is not None
    ]
    pattern = Pattern(group[0], running_s, dwells_s, 0.0, headway_s)
    # Where no train turns today, it needs the turn-round, of which its next first dwell is a part.
    needed_s = 0.0 if gaps_s else max(turnround_s - float(dwells_s[0]), 0.0)
    idle_s = float(np.median(gaps_s) if gaps_s else needed_s - dwells_s[-1])
    if pattern.is_lap and idle_s <= 0:
        dwells_s[-1] = needed_s  # the rest is the next lap's first dwell
    return pattern._replace(idle_s=max(idle_s, 0.0))


def _paired(patterns: list[Pattern]) -> Iterator[tuple[Pattern, ...]]:
    """Give each pattern the one most like it that runs back, if there is one."""
    left = sorted(patterns, key=lambda p: (p.trip.service, -p.trip.route.sections[0].direction))
    while left:
        out = left.pop(0)
        route = out.trip.route
        likeness = {
            index: (back.trip.service == out.trip.service, there.stations == route.stations[::-1])
            for index, back in enumerate(left)
            if (there := back.trip.route).stock == route.stock
            and (there.stations[-1], there.stations[0]) == (route.stations[0], route.stations[-1])
        }
        if out.is_lap or not likeness:
            yield (out,)
        else:
            yield out, left.pop(max(likeness, key=likeness.__getitem__))


def _named(rounds: list[tuple[Pattern, ...]]) -> list[Working]:
    """A service's name, with the direction or the ends where it has more than one working."""
    services = Counter(patterns[0].trip.service for patterns in rounds)
    workings, taken = [], Counter[str]()
    for patterns in rounds:
        name, route = patterns[0].trip.service, patterns[0].trip.route
        if services[name] > 1 and patterns[0].is_lap:
            name += "/forward" if route.sections[0].direction == FORWARD else "/reverse"
        elif services[name] > 1:
            name += f"/{route.stations[0]}-{route.stations[-1]}"
        taken[name] += 1
        workings.append(Working(name if taken[name] == 1 else f"{name}/{taken[name]}", patterns))
    return workings
