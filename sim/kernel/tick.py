"""The order of a tick, as a loop that stops whenever Python has something to do."""

import math

from .commands import clear_commands, show_state, take_commands
from .handle import Handle
from .jit import inlined, kernel, spliced
from .layout import NO_FAULT, NONE, Table, World
from .proposal import look_ahead, predicted_power_w, propose
from .recording import record_trains
from .supply import forecast, settle
from .trains import admit_waiting, move_trains

PAUSED = -1
_MOST_ASKINGS = 20


@inlined
def _needs_python(world: World, until_tick: int) -> bool:
    status = world.status[0]
    return (
        status.tick >= until_tick
        or status.trips_left == 0
        or status.ended > 0
        or status.fault != NO_FAULT
        or status.steps == len(world.supplied_w)
        or status.rows >= status.rows_to_flush
    )


@spliced
def _open_tick(world: World) -> None:
    status = world.status[0]
    status.acted = 0
    if status.tick == status.next_act_tick:
        admit_waiting(world)
        for slot in range(status.trains if status.controllers > 0 else 0):
            train = world.trains[slot]
            clear_commands(train, world.stocks[train.stock].notches)


@spliced
def _propose_all(world: World) -> None:
    for slot in range(world.status[0].trains):
        train = world.trains[slot]
        train.supply_limit_w = math.inf
        look_ahead(world, train)
        propose(world, train)


@spliced
def _close_tick(world: World) -> None:
    status = world.status[0]
    settle(world)
    if status.recording:
        record_trains(world)
    move_trains(world)
    if status.tick == status.next_act_tick:
        status.next_act_tick += status.steps_per_act
    status.tick += 1
    status.time_s = status.tick * status.step_s
    status.acted = NONE


@kernel
def advance(handle: Handle, until_tick: int) -> int:
    """Run ticks. Return the index of the controller that must act now, or PAUSED."""
    world = handle.world
    status = world.status[0]
    while True:
        if status.acted == NONE:
            if _needs_python(world, until_tick):
                return PAUSED
            _open_tick(world)
        else:
            take_commands(world, status.acted > status.drivers)
            if status.fault != NO_FAULT:
                return PAUSED
            again = status.ask_again and status.times_asked < _MOST_ASKINGS
            status.acted -= again
            status.times_asked, status.ask_again = (status.times_asked + 1) * again, False
        acting = status.tick == status.next_act_tick
        if (status.acted == status.drivers and status.times_asked == 0) or not acting:
            _propose_all(world)
        if acting and status.acted < status.controllers:
            if status.acted >= status.drivers:
                forecast(world)
            show_state(world)
            status.acted += 1
            return status.acted - 1
        _close_tick(world)


@kernel
def predict_powers_w(handle: Handle, notches: Table, powers_w: Table) -> None:
    """Each train's net power if it were held to the given notch."""
    world = handle.world
    for slot in range(world.status[0].trains):
        powers_w[slot] = predicted_power_w(world, world.trains[slot], notches[slot], math.inf)
