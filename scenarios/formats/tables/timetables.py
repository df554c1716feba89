"""Trips from the calls in a listed or a printed timetable, and trips written as a list."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

from ....sim import InputError, Trip
from ....sim.clock import format_clock
from ....sim.errors import unknown
from ....sim.files import PathLike
from ....sim.model.scenario import MOST_TRIPS
from ....sim.units import DAY_S, HOUR_S
from ..text import folded
from .calls import TRIP
from .columns import TableFile, heading, missing_columns
from .csv_out import exact_clock, write_csv
from .grids import Grid, Row
from .listed import CALL_COLUMNS, TRIP_KEYS, listed_calls
from .printed.finding import is_header, is_station_row, printed_calls
from .printed.strips import heads_stations
from .reader import read_table
from .sizes import has_more_rows, has_more_values
from .station_index import StationIndex
from .table import Record

_NIGHT_BREAK_S = (3 * HOUR_S, 4 * HOUR_S)

Calls = dict[str, list[Record]]


class Timetable:
    """A table of trips, which several services may share by way of a `service` column."""

    def __init__(self, file: TableFile, stations: StationIndex, stock: Collection[str]) -> None:
        self._stations, self._stock = stations, stock
        self._table = table = read_table(
            file,
            CALL_COLUMNS,
            partial(is_header, stations),
            partial(is_station_row, stations),
            check_size=partial(_check_size, file, stations),
        )
        is_listed = not missing_columns(table.header, CALL_COLUMNS)
        self._services: dict[str | None, Calls] = defaultdict(lambda: defaultdict(list))
        for row, call in listed_calls(table) if is_listed else printed_calls(table, stations):
            if call.get("cancelled"):
                raise table.error(row, "delete a cancelled trip, or list it in the key `cancelled`")
            name = folded(call["trip"]) if call["trip"].isdigit() else call["trip"]
            self._services[call.get("service")][name].append((row, call))
        if sum(map(len, self._services.values())) > MOST_TRIPS:
            raise InputError(f"{table.source}: more than the limit of {MOST_TRIPS:,} trips")
        if None in self._services and len(self._services) > 1:
            row, _ = next(iter(self._services[None].values()))[0]
            raise table.error(row, "service: the cell is empty")

    def trips(self, service: str, dwell_s: Callable[[str], float]) -> list[Trip]:
        """The trips of one service; all of them, if the table names no services.

        `dwell_s` gives the service's dwell at a station, for calls with only one time.
        """
        calls = self._services.get(None) or self._services.get(service)
        if not calls:
            cause = unknown("service", service, map(str, self._services))
            raise InputError(f"{self._table.source}: no row is for this service: {cause}")
        trips = [self._trip(name, records, dwell_s) for name, records in calls.items()]
        if night := _first_trip_of_next_day(trips):
            name, start_s = str(night.name), night.departures[0]
            self._table.warn(
                calls[name][0][0],
                f"trip {name!r} follows the evening's trips, but is run at the start of the day; "
                f"for the end of the day, write {format_clock(start_s + DAY_S)}",
            )
        return trips

    def require_used(self, services: Collection[str]) -> None:
        """Refuse rows that none of the services that read this table would run."""
        for service, calls in self._services.items():
            if service is not None and service not in services:
                row, _ = next(iter(calls.values()))[0]
                cause = f"no service {service!r} takes its trips from this table"
                raise self._table.error(row, cause)

    def _trip(self, name: str, records: list[Record], dwell_s: Callable[[str], float]) -> Trip:
        table = self._table
        trip: dict[str, Any] = {"name": name}
        stations, times_s = [], []
        for row, call in records:
            try:
                stations.append(self._stations.name(call["station"]))
                _add_times(call, times_s)
                self._add_keys(call, trip)
            except ValueError as error:
                raise table.error(row, f"trip {name!r}: {error}") from None
        calls = [call for _, call in records]
        # With departures alone the timetable works out the arrivals, so that they follow dwell_s.
        has_arrivals = any("arrival" in c for c in calls[:-1]) or any("dwell_s" in c for c in calls)
        if has_arrivals or calls[-1].keys() >= {"arrival", "departure"}:
            dwells_s = [c.get("dwell_s", dwell_s(s)) for c, s in zip(calls, stations, strict=True)]
            _add_dwells(calls, dwells_s, times_s)
            trip["arrivals"] = times_s[::2]
        trip |= {"stations": stations, "departures": times_s[1::2]}
        if any("min_dwell_s" in call for _, call in records):
            trip["min_dwells_s"] = [
                call.get("min_dwell_s", times_s[2 * index + 1] - times_s[2 * index])
                for index, (_, call) in enumerate(records)
            ]
        return Trip.parse(trip, table.place(records[0][0]))

    def _add_keys(self, call: dict[str, Any], trip: dict[str, Any]) -> None:
        for key in TRIP_KEYS:
            if key in call:
                value = folded(call[key]) if key == "direction" else call[key]
                if trip.setdefault(key, value) != value:
                    raise ValueError(f"{key} changes from {trip[key]!r} to {value!r}")
                if key == "stock" and value not in self._stock:
                    raise ValueError(unknown("stock", value, self._stock))


def _first_trip_of_next_day(trips: Sequence[Trip]) -> Trip | None:
    """One in the small hours that is listed after a late one, unless trains run all night."""
    if any(_NIGHT_BREAK_S[0] <= trip.departures[0] < _NIGHT_BREAK_S[1] for trip in trips):
        return None
    for before, trip in pairwise(trips):
        start_s = trip.departures[0]
        if start_s < _NIGHT_BREAK_S[0] and start_s + DAY_S - before.departures[0] <= 2 * HOUR_S:
            return trip
    return None


def _check_size(file: TableFile, stations: StationIndex, grid: Grid, header: Row) -> None:
    row, cells = header
    trips = next((i for i, cell in enumerate(cells) if heading(cell) in TRIP.headings), None)
    if trips is not None and not missing_columns(cells, CALL_COLUMNS):
        is_too_long = has_more_values(grid, row, trips, MOST_TRIPS)
    else:
        is_too_long = heads_stations(cells, stations) and has_more_rows(grid, row, MOST_TRIPS)
    if is_too_long and not file.where:
        raise InputError(f"{grid.source}: more than the limit of {MOST_TRIPS:,} trips")


def _add_dwells(calls: list[dict[str, Any]], dwells_s: list[float], times_s: list[float]) -> None:
    """Give each call with one time its other, as far as the calls beside it leave room."""
    for index, (call, dwell_s) in enumerate(zip(calls, dwells_s, strict=True)):
        arrival, departure = 2 * index, 2 * index + 1
        if "arrival" in call and "departure" in call:
            continue
        if "arrival" in call or index == len(calls) - 1:
            times_s[departure] = min([times_s[arrival] + dwell_s, *times_s[departure + 1 :][:1]])
        else:
            times_s[arrival] = max(
                times_s[departure] - dwell_s, times_s[arrival - 1] if index else 0
            )


def _add_times(call: dict[str, Any], times_s: list[float]) -> None:
    """Append a call's arrival and departure. A time after midnight is put past 24:00."""
    given_s = [call[key] for key in ("arrival", "departure") if key in call]
    if not given_s:
        raise ValueError("neither an arrival nor a departure is given")
    for time_s in (given_s[0], given_s[-1]):
        if times_s and time_s + DAY_S * 0.75 < times_s[-1] <= time_s + DAY_S:
            time_s += DAY_S
        if times_s and time_s < times_s[-1]:
            before, after = format_clock(times_s[-1]), format_clock(time_s)
            raise ValueError(f"time runs backwards, from {before} to {after}")
        times_s.append(time_s)


def write_timetable(path: PathLike, services: Iterable[tuple[str | None, Sequence[Trip]]]) -> None:
    """Write trips that have a time at each station, a row to a call, without unused columns."""
    trips = [(service, trip) for service, listed in services for trip in listed]
    keys = [key for key in TRIP_KEYS if any(getattr(t, key) is not None for _, t in trips)]
    has_service = any(service is not None for service, _ in trips)
    has_dwells = any(trip.min_dwells_s for _, trip in trips)

    def rows() -> Iterator[list[Any]]:
        for service, trip in trips:
            of_trip = [service] * has_service + [getattr(trip, key) for key in keys]
            for index, station in enumerate(trip.stations):
                arrival = exact_clock(trip.arrivals[index]) if trip.arrivals else None
                times = [arrival, exact_clock(trip.departures[index])]
                dwell_s = trip.min_dwells_s[index] if trip.min_dwells_s else None
                yield [trip.name, station, *times, *[dwell_s] * has_dwells, *of_trip]

    header = ["trip", "station", "arrival", "departure", *["min_dwell_s"] * has_dwells]
    write_csv(path, [*header, *["service"] * has_service, *keys], rows())
