"""What a controller sees and writes each second."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, unknown
from ..kernel import layout
from ..kernel.handle import Handle
from ..kernel.layout import Table
from ..kernel.tick import predict_powers_w
from ..units import KILO
from .tables import Tables


class Columns:
    """The fields of a table as NumPy arrays that share its memory."""

    def __init__(self, table: Table, writable: bool = False) -> None:
        vars(self)["_rows"] = len(table)
        for name in table.dtype.names or ():
            vars(self)[name] = column = table[name]
            column.flags.writeable = writable

    def __len__(self) -> int:
        return self._rows

    def __setattr__(self, name: str, values: ArrayLike) -> None:
        """Assigning fills the array, so that the world sees it."""
        if name not in vars(self):
            raise AttributeError(unknown("field", name, [n for n in vars(self) if n != "_rows"]))
        vars(self)[name][:] = values

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


class State:
    """The world at the start of a step.

    `trains` and `commands` have a row for each train in service, in an order that changes: key any
    memory on `trains.trip`, and copy an array to keep it.
    """

    def __init__(self, tables: Tables) -> None:
        world = tables.world
        self.scenario = tables.scenario
        self.step_s = tables.scenario.step_s
        self.feeders = Columns(world.feeder_views)
        self.station_names = tuple(tables.station_names)
        self.feeder_names = tuple(tables.feeders)
        # For the built-in controllers, whose kernels read the tables directly.
        self._tables = tables
        self._handle = Handle(world)
        self._time_s = memoryview(world.status["time_s"])
        self._count = memoryview(world.status["trains"])
        self._views: dict[int, tuple[Columns, Columns]] = {}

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

    @cached_property
    def trip_names(self) -> tuple[str, ...]:
        return tuple(trip.name for trip in self._tables.trips)

    def predict_power_kw(self, notch_limit: ArrayLike) -> Table:
        """Each train's power under a notch limit, by the real physics. For the `limit` stage."""
        notches = np.empty(self._count[0], np.int64)
        notches[:] = np.clip(notch_limit, 0, np.iinfo(np.int32).max)
        powers_w = np.empty(len(notches))
        predict_powers_w(self._handle, notches, powers_w)
        return powers_w / KILO

    def cancel(self, trip: str) -> bool:
        """Cancel a trip unless it has already entered service. Say whether it is now cancelled."""
        if trip not in self._tables.trip_numbers:
            raise InputError(unknown("trip", trip, self._tables.trip_numbers))
        world = self._tables.world
        record = world.trips[self._tables.trip_numbers[trip]]
        if record.status in (layout.PLANNED, layout.WAITING):
            record.status = layout.CANCELLED
            world.status["trips_left"] -= 1
            if record.next_trip != layout.NONE:
                status = world.status[0]
                world.ended[status.ended] = self._tables.trip_numbers[trip]
                status.ended += 1
        return bool(record.status == layout.CANCELLED)

    def _new_views(self) -> tuple[Columns, Columns]:
        world, count = self._tables.world, self._count[0]
        views = Columns(world.train_views[:count]), Columns(world.commands[:count], writable=True)
        self._views[count] = views
        return views
