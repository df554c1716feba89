"""What passengers do to a simulated train: its mass and its dwell."""

from ..compiler.jit import inner, late
from ..layout import CANCELLED, World
from .routes import plan_routes
from .stops import alight, board, exchange_time_s, wanting

# A driver who chose a speed for a load that proves further out than this thinks again.
_NOTICED_KG = 100.0


@inner
def _hear_of_cancellations(world: World) -> None:
    passengers, trips_left = world.passengers, world.status[0].trips_left
    if passengers.status[0].trips_left != trips_left:
        passengers.status[0].trips_left = trips_left
        for trip in range(len(world.trips)):
            passengers.carriages[trip].running = world.trips[trip].status != CANCELLED
        plan_routes(passengers)


@late
def open_doors(world: World, slot: int) -> None:
    """Let people off, allow time for those who will get on, and give the driver their weight."""
    _hear_of_cancellations(world)
    passengers, train = world.passengers, world.trains[slot]
    status, stop = passengers.status[0], passengers.stops[train.call]
    call, carriage = world.calls[train.call], passengers.carriages[train.trip]
    alight(passengers, train.call, call.arrival_s)
    count, rate_per_s = wanting(passengers, train.call, call.arrival_s, train.ready_s)
    room = carriage.capacity - carriage.load
    if status.s_per_passenger > 0.0:
        dwell_s = exchange_time_s(status, stop.alighted, count, rate_per_s, room)
        extra_s = 0.0 if stop.last else call.extra_dwell_s
        train.ready_s = max(train.ready_s, call.arrival_s + dwell_s + extra_s)
    expected = min(count + rate_per_s * (train.ready_s - call.arrival_s), room)
    train.load_kg = (carriage.load + expected) * status.mass_kg


@late
def close_doors(world: World, slot: int) -> None:
    """Take on those who are there when the train really leaves."""
    _hear_of_cancellations(world)
    passengers, train = world.passengers, world.trains[slot]
    board(passengers, train.call, train.start_s)
    load_kg = passengers.carriages[train.trip].load * passengers.status[0].mass_kg
    train.off_plan |= abs(load_kg - train.load_kg) > _NOTICED_KG
    train.load_kg = load_kg
