"""From a scenario and its working timetable to the tables that the kernels step."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import NONE, Table
from ..kernel import layout, view_layout
from ..kernel.compiler.handle import Cell, Handle, View
from ..kernel.compiler.late import Late
from ..kernel.layout import TraceRows, World
from ..kernel.motion.driver import SLOWEST_SHARE
from ..kernel.motion.layout import KNOWN_MOVE, LEG, SEGMENT, STOCK
from ..kernel.passengers.trains import close_doors, open_doors
from ..kernel.signalling.layout import ROUTE_BLOCK
from ..kernel.supply.layout import FEEDER
from ..model.coverage import with_default_feeders
from ..model.scenario import Scenario
from ..railway.blocks import Blocks
from ..railway.circuits.tables import circuit_tables
from ..railway.dispatching import dispatching_tables
from ..railway.layovers import trip_blocks
from ..railway.luck import set_habits
from ..railway.network import Route, network_of
from ..railway.passengers.tables import passenger_tables
from ..railway.places import route_places
from ..railway.standing import standing_tables
from ..railway.trips import ScheduledTrip
from ..railway.yards import yards_of
from ..units import KILO, PERCENT

STEPS_BUFFERED = 4096
ROWS_BUFFERED = 32_768
_MOST_KNOWN_MOVES = 2**18
# For so many controllers, so many compiled functions each. Any more are called from Python.
_SHORTCUTS = (8, 8)


def _joined(tables: Sequence[Table], dtype: np.dtype[Any]) -> tuple[Table, Table]:
    """One table of several, and where each starts; the last offset is the end."""
    offsets = np.cumsum([0, *map(len, tables)])
    joined = np.zeros(offsets[-1], dtype)
    for table, start in zip(tables, offsets, strict=False):
        joined[start : start + len(table)] = table
    return joined, offsets


def _trace_rows(count: int) -> TraceRows:
    kinds = dict.fromkeys(TraceRows._fields, "f4") | {"time_s": "f8", "trip": "i4"}
    kinds |= dict.fromkeys(("notch", "notch_limit", "limited_by"), "i1")
    return TraceRows(*(np.zeros(count, kind) for kind in kinds.values()))


class Tables:
    """A run's `World`, with the names and objects that its numbers stand for."""

    def __init__(self, scenario: Scenario, trips: Sequence[ScheduledTrip]) -> None:
        self.scenario, self.trips = scenario, trips
        self.trip_numbers = {trip.name: number for number, trip in enumerate(trips)}
        self.station_names = scenario.station_names
        self.feeders = dict(scenario._feeder_list())
        self.routes = list(dict.fromkeys(trip.route for trip in trips))
        self.legs = list(dict.fromkeys(leg for route in self.routes for leg in route.legs))
        route_numbers = {route: number for number, route in enumerate(self.routes)}
        self.route_of_trip = np.array([route_numbers[trip.route] for trip in trips])
        stretches = with_default_feeders(scenario.lines, scenario.feeders)
        self.places = [route_places(r, scenario.lines, stretches) for r in self.routes]
        self.world = self._world()

    @cached_property
    def handle(self) -> Handle:
        """The world as kernels take it, with the views that make up a controller's state."""
        world = self.world
        return Handle(
            world,
            time_s=Cell(world.status["time_s"]),
            step_s=Cell(world.status["step_s"]),
            trains=View(world.train_views, world.status["trains"]),
            commands=View(world.commands, world.status["trains"], writable=True),
            feeders=View(world.feeder_views),
            substations=View(world.substation_views),
            stores=View(world.store_views),
            store_commands=View(world.store_commands, writable=True),
        )

    def _world(self) -> World:
        scenario, count = self.scenario, len(self.trips)
        network = network_of(scenario.lines, scenario.stock)
        blocks = Blocks(network, yards_of(scenario, self.trips), self.routes)
        block_tables, table_of_trip = trip_blocks(blocks, self.trips)
        route_blocks, block_offsets = _joined(block_tables, ROUTE_BLOCK)
        places, place_offsets = _joined(self.places, layout.PLACE)
        segments, segment_offsets = _joined([leg.segments for leg in self.legs], SEGMENT)
        legs, _ = _joined([leg.legs for leg in self.legs], LEG)
        legs["first_segment"] = segment_offsets[:-1]
        legs["min_time_s"] = [leg.min_time_s for leg in self.legs]
        legs["peak_mps"] = [leg.peak_mps for leg in self.legs]
        steps = np.ceil(SLOWEST_SHARE * legs["min_time_s"] / scenario.step_s).astype(int)
        rows = min(2 ** int(steps.sum()).bit_length(), _MOST_KNOWN_MOVES)
        legs["first_known_move"] = (np.cumsum(steps) - steps) % rows

        trips = self._trips()
        trips["first_block"] = block_offsets[table_of_trip]
        trips["end_block"] = block_offsets[table_of_trip + 1]
        trips["first_place"] = place_offsets[self.route_of_trip]
        feeders = self._feeders()
        calls = self._calls(trips)
        circuit = circuit_tables(scenario, count, STEPS_BUFFERED)
        dispatching = dispatching_tables(
            scenario, self.trips, blocks, trips, route_blocks, self.legs
        )
        places_by_route = dict(zip(self.routes, self.places, strict=True))
        standing = standing_tables(
            scenario, self.trips, places_by_route, len(feeders), STEPS_BUFFERED
        )
        status = self._status(trips, calls, feeders)
        status["has_standing_load"] = standing.base_w.any() or standing.standby_w.any()
        return World(
            status=status,
            totals=np.zeros(1, layout.TOTALS),
            stocks=_joined(list(network.stock_tables.values()), STOCK)[0],
            segments=segments,
            legs=legs,
            known_moves=np.zeros(rows, KNOWN_MOVE),
            calls=calls,
            trips=trips,
            blocks=blocks.signals.table(),
            route_blocks=route_blocks,
            places=places,
            feeders=feeders,
            trains=np.zeros(count, layout.TRAIN),
            waiting=np.zeros(count, np.int64),
            ended=np.zeros(count, np.int64),
            train_views=np.zeros(count, view_layout.TRAIN_VIEW),
            feeder_views=np.zeros(len(feeders), view_layout.FEEDER_VIEW),
            commands=np.zeros(count, view_layout.COMMAND),
            store_commands=np.zeros(len(circuit.stores), view_layout.STORE_COMMAND),
            substation_views=np.zeros(len(circuit.substations), view_layout.SUBSTATION_VIEW),
            store_views=np.zeros(len(circuit.stores), view_layout.STORE_VIEW),
            shortcuts=np.zeros(_SHORTCUTS, layout.SHORTCUT),
            trace_rows=_trace_rows(ROWS_BUFFERED + count),
            supplied_w=np.zeros(STEPS_BUFFERED),
            feeder_power_w=np.zeros((STEPS_BUFFERED, len(feeders))),
            feeder_cap_w=np.zeros((STEPS_BUFFERED, len(feeders))),
            dispatching=dispatching,
            passengers=passenger_tables(scenario, self.trips),
            open_doors=Late(scenario.demand and open_doors),
            close_doors=Late(scenario.demand and close_doors),
            standing=standing,
            circuit=circuit,
        )

    def _trips(self) -> Table:
        stock_numbers = {name: number for number, name in enumerate(self.scenario.stock)}
        services = [self.scenario.services[trip.service] for trip in self.trips]
        ends = np.cumsum([len(trip.arrivals_s) for trip in self.trips])
        trips = np.zeros(len(self.trips), layout.TRIP)
        trips["status"] = [layout.CANCELLED if t.cancelled else layout.PLANNED for t in self.trips]
        trips["slot"] = NONE
        trips["stock"] = [stock_numbers[trip.route.stock] for trip in self.trips]
        trips["first_call"], trips["last_call"] = np.append(0, ends[:-1]), ends - 1
        set_habits(trips, self.scenario, self.trips)
        trips["controlled"] = [trip.controlled for trip in self.trips]
        trips["next_trip"] = [self.trip_numbers.get(t.next_trip or "", NONE) for t in self.trips]
        trips["stays_on"] = [trip.stays_on for trip in self.trips]
        trips["turnround_s"] = [service.turnround_s or 0.0 for service in services]
        return trips

    def _calls(self, trips: Table) -> Table:
        station_numbers = {name: number for number, name in enumerate(self.station_names)}
        leg_numbers = {leg: number for number, leg in enumerate(self.legs)}

        def template(route: Route) -> Table:
            calls = np.zeros(len(route.stations), layout.CALL)
            calls["station"] = [station_numbers[name] for name in route.stations]
            calls["leg"] = [*(leg_numbers[leg] for leg in route.legs), NONE]
            calls["position_m"] = route.positions_m
            return calls

        templates, offsets = _joined([template(route) for route in self.routes], layout.CALL)
        trip_of_call = np.repeat(np.arange(len(trips)), np.diff(offsets)[self.route_of_trip])
        shifts = offsets[self.route_of_trip] - trips["first_call"]
        calls = templates.take(np.arange(len(trip_of_call)) + shifts[trip_of_call])
        calls["trip"] = trip_of_call
        calls["due_arrival_s"] = np.concatenate([trip.arrivals_s for trip in self.trips])
        calls["due_departure_s"] = np.concatenate([trip.departures_s for trip in self.trips])
        calls["min_dwell_s"] = np.concatenate([trip.min_dwells_s for trip in self.trips])
        calls["arrival_s"] = calls["departure_s"] = np.nan
        return calls

    def _feeders(self) -> Table:
        given = self.feeders.values()
        feeders = np.zeros(len(given), FEEDER)
        feeders["cap_w"] = [feeder.cap_at_kw(0.0) * KILO for feeder in given]
        feeders["cap_30min_w"] = [(feeder.cap_30min_kw or math.inf) * KILO for feeder in given]
        feeders["enforce"] = [feeder.enforce for feeder in given]
        feeders["efficiency"] = [1 - getattr(feeder, "loss_pct", 0) * PERCENT for feeder in given]
        return feeders

    def _status(self, trips: Table, calls: Table, feeders: Table) -> Table:
        step_s = self.scenario.step_s
        steps_per_act = max(math.floor(1 / step_s + 1e-9), 1)
        # Starting on a whole control period keeps controllers on whole seconds.
        periods = math.floor(calls["due_arrival_s"].min() / (step_s * steps_per_act) + 1e-9)
        status = np.zeros(1, layout.STATUS)
        status["step_s"], status["steps_per_act"] = step_s, steps_per_act
        status["steps_per_s"], status["period_s"] = 1 / step_s, step_s * steps_per_act
        status["tick"] = status["next_act_tick"] = periods * steps_per_act
        status["time_s"] = status["tick"] * step_s
        status["acting"] = NONE
        status["total_feeder"] = len(feeders) - 1 if self.scenario.supply.has_cap else NONE
        status["trips_left"] = np.count_nonzero(trips["status"] == layout.PLANNED)
        status["enforcing"] = feeders["enforce"].any()
        status["rows_to_flush"] = ROWS_BUFFERED
        return status
