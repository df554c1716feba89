"""A train's life: entering service, moving, calling at stations, and leaving."""

from ..arrays import NONE, Record
from .commands import NO_COMMAND, clear_commands
from .compiler.jit import inlined, inner
from .compiler.late import call_late
from .layout import (
    BY_HIGH_VOLTAGE,
    COMPLETED,
    DWELLING,
    ENDING,
    IN_SERVICE,
    PLANNED,
    RUNNING,
    STALLED,
    UNLIMITED,
    WAITING,
    World,
)
from .motion.driver import forget_leg
from .motion.integration import NEAR_M
from .signalling.authority import can_enter, leave_track, occupy_platform, release_behind
from .supply.standing import begin_standby


@inlined
def _locate(world: World, train: Record) -> None:
    """Find the place, and so the feeder, that the head is on or about to enter."""
    head_m = train.leg_start_m + train.position_m
    while head_m > world.places[train.place].end_m - NEAR_M:
        train.place += 1
    train.feeder = world.places[train.place].feeder


@inlined
def _stand_at(world: World, train: Record, call_index: int, arrival_s: float) -> None:
    call = world.calls[call_index]
    call.arrival_s = arrival_s
    train.call, train.leg_start_m = call_index, call.position_m
    train.position_m = train.speed_mps = 0.0
    train.ready_s = max(call.due_departure_s, arrival_s + call.min_dwell_s)
    train.activity = ENDING if call.leg == NONE else DWELLING
    train.expected_clear_s, train.steps_run = 0.0, 0
    forget_leg(train)
    if call.leg != NONE:
        train.leg, train.segment = call.leg, world.legs[call.leg].first_segment
        train.ready_s = max(train.ready_s, world.trips[train.trip].available_s)
        train.ready_s += call.extra_dwell_s
    if world.passengers.status[0].present:
        call_late(world.open_doors, world, world.trips[train.trip].slot)


@inner
def _start_trip(world: World, slot: int, trip_index: int, entry_s: float) -> None:
    status, train, trip = world.status[0], world.trains[slot], world.trips[trip_index]
    stock = world.stocks[trip.stock]
    trip.status, trip.slot, trip.first_row = IN_SERVICE, slot, status.rows_flushed + status.rows
    train.trip, train.stock, train.controlled = trip_index, trip.stock, trip.controlled
    train.entry_s, train.rethink_s, train.load_kg = entry_s, entry_s, 0.0
    train.traction_w = train.auxiliary_w = train.regen_w = train.voltage_v = 0.0
    train.target_mps, train.coast = NO_COMMAND, False
    clear_commands(train, stock.notches)
    _stand_at(world, train, trip.first_call, entry_s)
    train.place = trip.first_place
    _locate(world, train)
    occupy_platform(world, train)


@inlined
def admit_waiting(world: World) -> None:
    """Put trains that are due on their first platforms, in order, where the track is free."""
    status = world.status[0]
    still_waiting = 0
    for index in range(status.waiting):
        trip_index = world.waiting[index]
        trip = world.trips[trip_index]
        if trip.status != WAITING:
            continue
        if can_enter(world, trip_index):
            entry_s = max(status.time_s, world.calls[trip.first_call].due_arrival_s)
            _start_trip(world, status.trains, trip_index, entry_s)
            status.trains += 1
        else:
            world.waiting[still_waiting] = trip_index
            still_waiting += 1
    status.waiting = still_waiting


@inlined
def _stays_on(world: World, trip: Record) -> bool:
    return trip.stays_on and world.trips[trip.next_trip].status == PLANNED


@inner
def _end_trip(world: World, slot: int) -> None:
    """Take the train off the line, or turn it into its next trip where it stands."""
    status, train = world.status[0], world.trains[slot]
    trip, call = world.trips[train.trip], world.calls[train.call]
    stays_on = _stays_on(world, trip)
    call.departure_s = call.arrival_s if stays_on else train.ready_s
    trip.status, trip.slot, trip.end_row = COMPLETED, NONE, status.rows_flushed + status.rows
    status.trips_left -= 1
    world.passengers.status[0].trips_left -= 1  # so the two differ only after a cancellation
    leave_track(world, train, stays_on)
    if trip.next_trip != NONE:
        following = world.trips[trip.next_trip]
        following.available_s = call.arrival_s + following.turnround_s
        world.ended[status.ended] = train.trip
        status.ended += 1
    if stays_on:
        _start_trip(world, slot, trip.next_trip, call.arrival_s)
        return
    begin_standby(world, train.trip, call.departure_s)
    status.trains -= 1
    if slot < status.trains:
        world.trains[slot] = world.trains[status.trains]
        world.trips[world.trains[slot].trip].slot = slot


@inlined
def _is_stalled(train: Record, step_end_s: float) -> bool:
    """Whether it stands on the line although it has all its traction and wants to move."""
    return (
        train.next_speed_mps == 0.0
        and train.speed_mps == 0.0
        and train.end_s == train.start_s < step_end_s
        and train.limited_by == UNLIMITED
    )


@inlined
def _make_move(world: World, train: Record) -> None:
    status, totals, call = world.status[0], world.totals[0], world.calls[train.call]
    if _is_stalled(train, status.time_s + status.step_s):
        status.fault, status.fault_trip = STALLED, train.trip
    if train.activity == DWELLING:
        if train.next_position_m == 0.0:
            return
        train.activity, call.departure_s = RUNNING, train.start_s
        if world.passengers.status[0].present:
            call_late(world.close_doors, world, world.trips[train.trip].slot)
    totals.wheel_j += train.wheel_j
    totals.electric_brake_j += train.electric_brake_j
    totals.friction_j += train.friction_j
    totals.resistance_j += train.resistance_j
    totals.gravity_j += train.gravity_j
    totals.wasted_j += train.wasted_w * status.step_s
    call.traction_j += train.traction_w * status.step_s
    call.regen_j += train.regen_w * status.step_s
    train.position_m, train.speed_mps = train.next_position_m, train.next_speed_mps
    train.segment, train.steps_run = train.next_segment, train.steps_run + 1
    train.off_plan |= train.limited_by != UNLIMITED and train.limited_by != BY_HIGH_VOLTAGE
    if train.arrives:
        _stand_at(world, train, train.call + 1, train.end_s)
    head_m = train.leg_start_m + train.position_m
    if head_m > train.release_m:
        release_behind(world, train, head_m)
    _locate(world, train)


@inlined
def move_trains(world: World) -> None:
    """Make every settled move."""
    status = world.status[0]
    end_s = status.time_s + status.step_s
    world.totals[0].train_steps += status.trains
    # Backwards, because the last train takes the slot of one that leaves.
    for slot in range(status.trains - 1, -1, -1):
        train = world.trains[slot]
        trip = world.trips[train.trip]
        trip.auxiliary_j += train.auxiliary_w * status.step_s
        if train.start_s < end_s:
            _make_move(world, train)
        if train.activity == ENDING and (train.ready_s <= end_s or _stays_on(world, trip)):
            _end_trip(world, slot)
