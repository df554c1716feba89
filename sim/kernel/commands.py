"""The exchange with controllers: views out, commands in."""

import math

from ..arrays import Record
from ..units import KILO, KMH
from .compiler.jit import inlined, inner
from .layout import BAD_COMMAND, DWELLING, RUNNING, World
from .motion.proposal import net_power_w, propose_again

NO_COMMAND = -1.0


@inlined
def clear_commands(train: Record, notches: int) -> None:
    """Commands last until controllers next act."""
    train.was_driven = train.target_mps >= 0.0 or train.coast
    train.target_mps = train.brake_above_mps = train.hold_until_s = NO_COMMAND
    train.coast = False
    train.notch_limit, train.power_limit_w = notches, math.inf


@inlined
def clear_all_commands(world: World) -> None:
    for slot in range(world.status[0].trains):
        train = world.trains[slot]
        clear_commands(train, world.stocks[train.stock].notches)
    for index in range(len(world.circuit.stores)):
        world.circuit.stores[index].commanded_w = math.nan


@inlined
def blank_commands(world: World) -> None:
    """For the controller that acts next."""
    for slot in range(world.status[0].trains):
        command, notches = world.commands[slot], world.stocks[world.trains[slot].stock].notches
        command.target_speed_kmh = command.brake_above_kmh = command.hold_until_s = NO_COMMAND
        command.notch_limit, command.power_limit_kw, command.coast = notches, math.inf, False
    for index in range(len(world.store_commands)):
        world.store_commands[index].power_kw = math.nan


@inner
def show_state(world: World) -> None:
    """Fill the views."""
    for slot in range(world.status[0].trains):
        train, view = world.trains[slot], world.train_views[slot]
        call = world.calls[train.call]
        running = train.activity == RUNNING
        view.trip, view.feeder, view.controlled = train.trip, train.feeder, train.controlled
        view.at_platform = not running
        view.notches = world.stocks[train.stock].notches
        view.position_m = train.leg_start_m + train.position_m
        view.speed_kmh = train.speed_mps * (1.0 / KMH)
        view.speed_limit_kmh = world.segments[train.segment].limit_mps * (1.0 / KMH)
        view.power_kw = net_power_w(train) * (1.0 / KILO)
        view.traction_kw = train.traction_w * (1.0 / KILO)
        view.voltage_v = train.voltage_v
        if world.passengers.status[0].present:
            view.passengers = world.passengers.carriages[train.trip].load
        if running:
            ahead = world.calls[train.call + 1]
            view.station, view.due_s = ahead.station, ahead.due_arrival_s
            view.to_stop_m = ahead.position_m - view.position_m
            view.delay_s = call.departure_s - call.due_departure_s
        else:
            view.station, view.due_s, view.to_stop_m = call.station, call.due_departure_s, 0.0
            view.delay_s = call.arrival_s - call.due_arrival_s
    for index in range(len(world.feeders)):
        feeder, view = world.feeders[index], world.feeder_views[index]
        view.power_kw, view.cap_kw = feeder.power_w / KILO, feeder.cap_w / KILO


@inlined
def _has_nan(command: Record) -> bool:
    return (
        math.isnan(command.target_speed_kmh)
        or math.isnan(command.brake_above_kmh)
        or math.isnan(command.hold_until_s)
        or math.isnan(command.notch_limit)
        or math.isnan(command.power_limit_kw)
    )


@inlined
def _merge(train: Record, command: Record) -> bool:
    """The last driving command and the lowest limit win. Say whether the move may change."""
    changed = False
    if command.target_speed_kmh >= 0.0:
        train.target_mps, train.coast, changed = command.target_speed_kmh * KMH, False, True
    if command.brake_above_kmh >= 0.0:
        train.brake_above_mps, changed = command.brake_above_kmh * KMH, True
    if command.coast:
        train.coast = changed = True
    train.off_plan |= changed
    if command.hold_until_s > train.hold_until_s:
        train.hold_until_s = command.hold_until_s
        changed |= train.activity == DWELLING
    if command.notch_limit < train.notch_limit:
        train.notch_limit = int(max(command.notch_limit, 0.0))
        changed |= train.traction_w > 0.0
    if command.power_limit_kw * KILO < train.power_limit_w:
        train.power_limit_w = max(command.power_limit_kw * KILO, 0.0)
        changed |= train.traction_w > 0.0
    return changed


@inlined
def take_commands(world: World, proposed: bool) -> None:
    """Apply what a controller wrote, and revise the proposals that it touches."""
    status = world.status[0]
    for slot in range(status.trains):
        train, command = world.trains[slot], world.commands[slot]
        if _has_nan(command):
            status.fault, status.fault_trip = BAD_COMMAND, train.trip
        elif train.controlled and _merge(train, command) and proposed:
            propose_again(world, train)
    for index in range(len(world.circuit.stores)):
        store = world.circuit.stores[index]
        power_w = world.store_commands[store.column].power_kw * KILO
        if not math.isnan(power_w):
            store.commanded_w = min(max(power_w, -store.max_power_w), store.max_power_w)
