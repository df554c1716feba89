"""Writes a run to HDF5 as it goes, so that memory does not grow with its length."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Self

import h5py
import numpy as np

from ..arrays import Table
from ..files import PathLike, replacing
from ..kernel import layout
from ..model.scenario import Scenario
from ..model.spec import spec_of
from ..units import KILO, KMH
from ..world.result import Result
from ..world.tables import Tables
from . import TRACE_FORMAT
from .circuit_recorder import CircuitRecorder
from .datasets import Column, bare_axis, write_table

_FLOAT, _INTEGER = np.dtype(np.float64), np.dtype(np.int64)


class Recorder:
    """Call `start`, then `store` as the world's buffers fill, then `finish` and `describe`."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file

    @classmethod
    @contextmanager
    def writing(cls, path: PathLike) -> Iterator[Self]:
        """The file takes its name only if the block succeeds."""
        with replacing(path) as partial:
            # No chunk cache: HDF5 can crash while flushing one to a full disk.
            file = h5py.File(partial, "w", rdcc_nbytes=0, locking=False)
            try:
                yield cls(file)
            except BaseException:
                with suppress(Exception):
                    file.close()
                raise
            file.close()

    def start(self, tables: Tables) -> None:
        """Create the datasets that grow."""
        file, self._tables = self._file, tables
        self._first_tick, self._steps = int(tables.world.status[0].tick), 0
        self._step = Column(file, "step", _INTEGER)
        self._time_s = Column(file, "time_s", _FLOAT)
        self._supplied_kw = Column(file, "supplied_kw", _FLOAT)
        self._standing_kw = Column(file, "standing_kw", _FLOAT)
        feeders, trains = file.create_group("feeders"), file.create_group("trains")
        self._feeder_kw = Column(feeders, "power_kw", _FLOAT, len(tables.feeders))
        self._cap_kw = Column(feeders, "cap_kw", _FLOAT, len(tables.feeders))
        network, lines = tables.scenario.supply.network, tables.scenario.lines
        is_known = {"voltage_v": network, "rail_v": network and network.rails}
        # Neighbouring rows are different trains, so shuffling would cost time and save no room.
        self._trains = {
            name: Column(trains, name, buffer.dtype, shuffle=False)
            for name, buffer in tables.world.trace_rows._asdict().items()
            if is_known.get(name, True)
        }
        self._circuit = network and CircuitRecorder(file, tables.world.circuit, network, lines)

    def store(self) -> None:
        """Append what the world's buffers hold."""
        world = self._tables.world
        status = world.status[0]
        count = status.steps
        for name, column in self._trains.items():
            column.append(getattr(world.trace_rows, name)[: status.rows])
        steps = self._steps + np.arange(count)
        self._steps += count
        self._step.append(steps)
        self._time_s.append((self._first_tick + steps) * status.step_s)
        self._supplied_kw.append(world.supplied_w[:count] / KILO)
        self._standing_kw.append(world.standing.drawn_w[:count] / KILO)
        self._feeder_kw.append(world.feeder_power_w[:count] / KILO)
        self._cap_kw.append(world.feeder_cap_w[:count] / KILO)
        if self._circuit:
            self._circuit.store(count)

    def finish(self, result: Result) -> None:
        """Close the growing datasets, and write the tables that are only now whole."""
        file, tables = self._file, self._tables
        step = self._step.close()
        step.make_scale("step")
        for column in (self._time_s, self._supplied_kw, self._standing_kw):
            column.close(step)
        if self._circuit:
            self._circuit.finish(step)
        feeder = write_table(self._group("feeders"), "feeder", {"name": _texts(tables.feeders)})
        for column in (self._feeder_kw, self._cap_kw):
            column.close(step, feeder)
        row = bare_axis(self._group("trains"), "row", tables.world.status[0].rows_flushed)
        trains = {name: column.close(row) for name, column in self._trains.items()}
        trains["limited_by"].attrs["flag_values"] = np.arange(len(layout.LIMIT_NAMES), dtype="i1")
        trains["limited_by"].attrs["flag_meanings"] = " ".join(layout.LIMIT_NAMES)

        trips = result._trip_columns() | {
            "route": tables.route_of_trip,
            "first_row": tables.world.trips["first_row"],
            "end_row": tables.world.trips["end_row"],
        }
        write_table(file.create_group("trips"), "trip", trips)
        write_table(file.create_group("stops"), "call", result._stop_columns())
        stations = {"name": _texts(tables.station_names)}
        write_table(file.create_group("stations"), "station", stations)
        write_table(file.create_group("lines"), "line", {"name": _texts(tables.scenario.lines)})
        write_table(file.create_group("route_places"), "place", _place_columns(tables))
        write_table(file.create_group("route_limits"), "limit", _limit_columns(tables))

    def describe(self, scenario: Scenario, result: Result) -> None:
        """Store what is needed to repeat the run, and what it gave."""
        self._file.attrs.update(
            format=TRACE_FORMAT,
            railwatt_version=version("railwatt"),
            seed=scenario.seed,
            step_s=result.scenario.step_s,
            scenario=scenario.model_dump_json(exclude_defaults=True),
            controllers=json.dumps([spec_of(controller) for controller in scenario.controllers]),
            summary=json.dumps(result.summary),
            energy_kwh=json.dumps(result.energy_kwh),
        )

    def _group(self, name: str) -> h5py.Group:
        return self._file.require_group(name)


def _texts(names: Iterable[str]) -> Table:
    return np.array(list(names), dtype=object)


def _place_columns(tables: Tables) -> dict[str, Table]:
    """From each row's position on, a route is on that line and feeder, in that direction."""
    places = tables.world.places
    starts_m = np.concatenate([np.append(0.0, each["end_m"][:-1]) for each in tables.places])
    return {
        "route": np.repeat(np.arange(len(tables.places)), [len(p) for p in tables.places]),
        "position_m": starts_m,
        "line": places["line"],
        "line_position_m": places["origin_m"] + places["direction"] * starts_m,
        "direction": places["direction"],
        "feeder": places["feeder"],
    }


def _limit_columns(tables: Tables) -> dict[str, Table]:
    """From each row's position on, a route's train must keep that limit."""
    pieces = []
    for number, route in enumerate(tables.routes):
        legs = zip(route.legs, route.positions_m, strict=False)
        starts_m = np.concatenate([leg.segments["start_m"] + start_m for leg, start_m in legs])
        limits_mps = np.concatenate([leg.segments["limit_mps"] for leg in route.legs])
        changes = np.append(True, np.diff(limits_mps) != 0)
        pieces.append(
            (np.full(changes.sum(), number), starts_m[changes], limits_mps[changes] / KMH)
        )
    columns = map(np.concatenate, zip(*pieces, strict=True))
    return dict(zip(("route", "position_m", "speed_limit_kmh"), columns, strict=True))
