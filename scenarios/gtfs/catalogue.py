"""What a feed offers: its routes, and their trips on each date."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ...sim import InputError
from ...sim.errors import listing, unknown
from ...sim.model.scenario import MOST_TRIPS
from ..formats.gtfs_feed import Feed, Frame
from ..formats.gtfs_rows import Rows
from ..formats.text import folded
from .calendars import Calendars, describe_dates
from .frequencies import Frequencies

RAIL_MODES = ("tram", "metro", "rail")
FUNICULAR = "funicular"
_TRIP_OPTIONS = ("block_id", "shape_id")
_NOT_A_NAME = r"[\x00-\x08]|^.{400}"
# Route types, and the hundreds of the extended ones.
_MODES = {0: "tram", 1: "metro", 2: "rail", 3: "bus", 4: "ferry", 5: "tram", 11: "bus", 12: "metro"}
_MODES |= {6: "aerial lift", 7: FUNICULAR}
_EXTENDED_MODES = {1: "rail", 2: "bus", 3: "rail", 4: "metro", 5: "metro", 6: "metro", 7: "bus"}
_EXTENDED_MODES |= {8: "bus", 9: "tram", 10: "ferry", 12: "ferry", 13: "aerial lift", 14: FUNICULAR}


class FeedRoute(NamedTuple):
    id: str
    short_name: str
    long_name: str
    mode: str

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(filter(None, (self.short_name, self.long_name))))


class Catalogue:
    """Everything but the stop times, which are the bulk of a feed."""

    def __init__(self, feed: Feed) -> None:
        self.feed = feed
        names = ("route_short_name", "route_long_name")
        self._route_rows = rows = Rows(feed, "routes", ["route_id"], [*names, "route_type"])
        types = rows.numbers("route_type")
        columns = (rows[key] for key in ("route_id", *names))
        listed = map(FeedRoute, *columns, map(_mode, types, rows.is_sound))
        self.routes = {route.id: route for route in listed if route.id}
        keys = ("trip_id", "route_id", "service_id")
        self._trip_rows = rows = Rows(feed, "trips", ("route_id", *keys[::2]), _TRIP_OPTIONS)
        rows.refuse_empty(*keys)
        for key in ("trip_id", "route_id", "block_id"):
            cause = f"{key}: too long, or holds a control character"
            rows.refuse(rows[key].str.contains(_NOT_A_NAME), cause)
        self.trips = rows.frame[[*keys, *_TRIP_OPTIONS]]
        self.calendars = Calendars(feed)
        self.frequencies = Frequencies(feed)

    def find_routes(self, asked: Iterable[str]) -> list[FeedRoute]:
        """Routes by id, or else by name. `all` is every railway route."""
        found = []
        for text in asked:
            parts = [text] if self._routes_named(text) else text.split(",")
            for part in filter(None, map(str.strip, parts)):
                if not (routes := self._routes_named(part)):
                    names = (n for r in self.routes.values() for n in (r.id, r.short_name) if n)
                    is_all = folded(part) == "all"
                    cause = self._no_railway() if is_all else unknown("route", part, names)
                    raise InputError(f"{self.feed.path}: {cause}; leave out --route for a list")
                found += routes
        if not found:
            raise InputError(f"{self.feed.path}: name at least one route")
        return list(dict.fromkeys(found))

    def _no_railway(self) -> str:
        cause = "it has no tram, metro or rail route"
        if funiculars := [route.id for route in self.routes.values() if route.mode == FUNICULAR]:
            cause += f"; a funicular, such as {funiculars[0]!r}, is imported only if you name it"
        return cause

    def _routes_named(self, text: str) -> list[FeedRoute]:
        if text in self.routes:
            return [self.routes[text]]
        named = [r for r in self.routes.values() if folded(text) in map(folded, (r.id, *r.names))]
        pool = named or (self.routes.values() if folded(text) == "all" else ())
        return [route for route in pool if route.mode in RAIL_MODES] or named

    def trips_on(self, routes: Iterable[FeedRoute], date: datetime.date) -> Frame:
        """The rows of trips.txt that run on a date. There is at least one."""
        ids = [route.id for route in routes]
        trips = self.trips[self.trips["route_id"].isin(ids)]
        self._route_rows.require(ids)
        self._trip_rows.require(ids)
        self.calendars.require(set(trips["service_id"]))
        running = trips[trips["service_id"].isin(self.calendars.services_on(date))]
        if running.empty:
            dates = describe_dates(self.calendars.dates_of(set(trips["service_id"])))
            raise InputError(
                f"{self.feed.path}: no trip of route {listing(ids)} runs on {date}, "
                f"a {date:%A}; "
                + (f"there is service on {dates}" if len(trips) else "it has no trips at all")
            )
        for row, name in running["trip_id"][running["trip_id"].duplicated()][:1].items():
            raise self.feed.error("trips", row, f"trip_id {name!r} is used twice")
        self.frequencies.require(running["trip_id"])
        if (count := sum(map(self.frequencies.run_count, running["trip_id"]))) > MOST_TRIPS:
            raise InputError(f"{self.feed.path}: {count:,} trips; the limit is {MOST_TRIPS:,}")
        return running

    def undated_trips(self, routes: Iterable[FeedRoute]) -> list[str]:
        """Those whose service_id is in neither calendar, so that no day is known to have them."""
        trips = self.trips[self.trips["route_id"].isin([route.id for route in routes])]
        return list(trips["trip_id"][~trips["service_id"].isin(self.calendars.services)])

    def routeless_trips(self, date: datetime.date) -> list[str]:
        """Those that run on a date, and whose route_id is empty or not in routes.txt."""
        trips = self.trips[self.trips["service_id"].isin(self.calendars.services_on(date))]
        return list(trips["trip_id"][~trips["route_id"].isin(self.routes)])

    def offer(
        self, routes: Iterable[FeedRoute], date: datetime.date | None
    ) -> list[dict[str, Any]]:
        """Each route with its dates, and its trips on `date` if there is one. Railways first."""
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        for trip, route, service in self.trips.iloc[:, :3].itertuples(index=False):
            counts[route][service] += self.frequencies.run_count(trip)
        running = self.calendars.services_on(date) if date else set()
        known_dates: dict[frozenset[str], str] = {}
        offered = []
        for route in sorted(routes, key=lambda route: route.mode not in RAIL_MODES):
            if (services := frozenset(counts[route.id])) not in known_dates:
                known_dates[services] = describe_dates(self.calendars.dates_of(services))
            name = " ".join(route.names)
            entry = {"route": route.id, "name": name, "mode": route.mode}
            trips = {"trips": sum(counts[route.id][s] for s in services & running)} if date else {}
            offered.append(entry | trips | {"dates": known_dates[services]})
        return offered


def _mode(route_type: float, is_sound: bool) -> str:
    if np.isnan(route_type):
        return "rail" if is_sound else "unreadable"
    return _MODES.get(int(route_type)) or _EXTENDED_MODES.get(int(route_type // 100), "other")
