"""What a controller sees and writes each second."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import NONE, Table
from ..errors import InputError, unknown
from ..kernel import layout, queries
from ..kernel.compiler.binding import Bound, CompileError, is_compiling, names_used
from ..kernel.view_layout import PLACE_FIELDS
from ..units import KILO
from .columns import Columns, TrainColumns, unknown_field
from .routines import Routine
from .tables import Tables


class _Query:
    """Call it to bring some fields up to date. It is compiled at its first call."""

    def __init__(self, *kernel_and_arguments: Any) -> None:
        self._given = kernel_and_arguments

    @cached_property
    def bound(self) -> Bound:
        return Bound(*self._given)

    def __call__(self) -> None:
        self.bound.call()


class State:
    """The world at the start of a step.

    `trains` and `commands` have a row for each train in service, in an order that changes: key any
    memory on `trains.trip`, and copy an array to keep it.
    """

    def __init__(self, tables: Tables) -> None:
        world, scenario = tables.world, tables.scenario
        network = scenario.supply.network
        self.scenario, self.step_s = scenario, scenario.step_s
        self.feeders = Columns(world.feeder_views)
        self.store_commands = Columns(world.store_commands, writable=True)
        self.station_names = tuple(tables.station_names)
        self.line_names = tuple(scenario.lines)
        self.feeder_names = tuple(tables.feeders)
        self.substation_names = tuple(network.all_substations() if network else ())
        self.store_names = tuple(network.storage if network else ())
        self.tables, self.world = tables, world
        """The simulator's own tables, to read. Their layout may change between releases."""
        self._time_s = memoryview(world.status["time_s"])
        self._count = memoryview(world.status["trains"])
        self._views: dict[int, tuple[Columns, Columns]] = {}
        self._substations = Columns(world.substation_views)
        self._stores = Columns(world.store_views)
        self._started: dict[int, tuple[Callable[[], Any], object]] = {}  # see `protocol.started`
        self._handle = handle = tables.handle
        rings_m = np.array([line.ring_length_m or 0.0 for line in scenario.lines.values()])
        self._queries: Mapping[str, _Query] = {
            **dict.fromkeys(PLACE_FIELDS, _Query(queries.show_places, handle)),
            **dict.fromkeys(("substations", "stores"), _Query(queries.show_devices, handle)),
            "gap_ahead_m": _Query(queries.show_gaps, handle, rings_m),
            "slack_s": _Query(queries.show_slack, handle),
        }

    @property
    def time_s(self) -> float:
        """Seconds after midnight."""
        return self._time_s[0]

    @property
    def trains(self) -> Columns:
        return (self._views.get(self._count[0]) or self._new_views())[0]

    @property
    def commands(self) -> Columns:
        return (self._views.get(self._count[0]) or self._new_views())[1]

    @property
    def substations(self) -> Columns:
        self._queries["substations"]()
        return self._substations

    @property
    def stores(self) -> Columns:
        self._queries["stores"]()
        return self._stores

    @cached_property
    def trip_names(self) -> tuple[str, ...]:
        return tuple(trip.name for trip in self.tables.trips)

    def predict_power_kw(self, notch_limit: ArrayLike) -> Table:
        """Each train's power under a notch limit, by the real physics. For the `limit` stage."""
        notches = np.empty(self._count[0], np.int64)
        notches[:] = np.clip(notch_limit, 0, np.iinfo(np.int32).max)
        powers_w = np.empty(len(notches))
        queries.predict_powers_w(self._handle, notches, powers_w)
        return powers_w / KILO

    def bind(self, function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        """Compile `function(state, *arguments)` with numba, and return a quick way to call it."""
        if not is_compiling():
            return partial(function, self, *arguments)
        try:
            bound = Bound(function, self._handle, *arguments)
        except CompileError as error:
            if error.field is not None:
                views = (self.trains, self.commands, self.feeders, self._stores)
                known = dict.fromkeys(name for view in views for name in dir(view))
                error.args = (f"numba cannot compile it: {unknown_field(error.field, known)}",)
            raise
        names = sorted(names_used(function, *arguments) & self._queries.keys())
        return Routine(list(dict.fromkeys(self._queries[name].bound for name in names)), bound)

    def cancel(self, trip: str) -> bool:
        """Cancel a trip unless it has already entered service. Say whether it is now cancelled."""
        if trip not in self.tables.trip_numbers:
            raise InputError(unknown("trip", trip, self.tables.trip_numbers))
        world = self.tables.world
        record = world.trips[self.tables.trip_numbers[trip]]
        if record.status in (layout.PLANNED, layout.WAITING):
            record.status = layout.CANCELLED
            world.status["trips_left"] -= 1
            if record.next_trip != NONE:
                status = world.status[0]
                world.ended[status.ended] = self.tables.trip_numbers[trip]
                status.ended += 1
        return bool(record.status == layout.CANCELLED)

    def _new_views(self) -> tuple[Columns, Columns]:
        world, count = self.tables.world, self._count[0]
        trains = TrainColumns(world.train_views[:count], self._queries)
        views = trains, Columns(world.commands[:count], writable=True)
        self._views[count] = views
        return views
