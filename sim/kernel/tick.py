"""The order of a tick, as a loop that stops whenever Python has something to do."""

import math

from ..arrays import NONE
from .commands import blank_commands, clear_all_commands, show_state, take_commands
from .compiler.handle import Handle
from .compiler.jit import inlined, kernel
from .compiler.late import call_shortcut
from .layout import NO_FAULT, World
from .motion.proposal import look_ahead, propose
from .recording import record_trains
from .supply.settlement import forecast, release_feeders, settle
from .supply.standing import set_standing_loads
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


@inlined
def _open_tick(world: World) -> None:
    """Once a second, let trains in and start a round of the controllers."""
    status = world.status[0]
    status.has_proposed, status.next_controller = False, status.controllers
    if status.tick == status.next_act_tick:
        admit_waiting(world)
        status.next_controller = 0
        if status.controllers > 0:
            clear_all_commands(world)
            release_feeders(world)
    if status.has_standing_load:
        set_standing_loads(world)


@inlined
def _hear_controller(world: World) -> None:
    """Take its commands. It acts again if it wants to see their effect; else the next one does."""
    status = world.status[0]
    take_commands(world, status.has_proposed)
    if status.ask_again and status.times_asked < _MOST_ASKINGS:
        status.times_asked += 1
    else:
        status.times_asked = 0
        status.next_controller += 1
    status.ask_again = False


@inlined
def _take_shortcuts(world: World) -> bool:
    """Call the acting controller's compiled functions. Say whether that was all that it needs."""
    status, is_done = world.status[0], False
    status.in_shortcut = True
    for index in range(world.shortcuts.shape[1] if status.acting < len(world.shortcuts) else 0):
        shortcut = world.shortcuts[status.acting, index]
        if shortcut.code == 0:
            break
        if shortcut.reads_views:
            show_state(world)
        is_done = not (call_shortcut(shortcut.code, shortcut.arguments) and shortcut.may_decline)
        if not is_done:
            break
    status.in_shortcut = False
    return is_done


@inlined
def _propose_all(world: World) -> None:
    for slot in range(world.status[0].trains):
        look_ahead(world, world.trains[slot])
    for slot in range(world.status[0].trains):
        train = world.trains[slot]
        train.supply_limit_w = math.inf
        propose(world, train)
    world.status[0].has_proposed = True


@inlined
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
    status.acting = NONE


@kernel
def advance(handle: Handle, until_tick: int) -> int:
    """Run ticks. Return the index of the controller that must act now, or PAUSED."""
    world = handle.world
    status = world.status[0]
    while True:
        # Begin a tick, or go on with the one that a controller has just acted in.
        if status.acting == NONE:
            if _needs_python(world, until_tick):
                show_state(world)  # for SimPy's processes
                return PAUSED
            _open_tick(world)
        else:
            _hear_controller(world)
            if status.fault != NO_FAULT:
                return PAUSED

        # The trains propose their moves after the drive stage, and before the limit stage.
        if status.next_controller >= status.drivers and not status.has_proposed:
            _propose_all(world)

        if status.next_controller < status.controllers:
            if status.has_proposed:
                forecast(world)
            blank_commands(world)
            status.acting = status.next_controller
            if not _take_shortcuts(world):
                show_state(world)
                return status.acting
        else:
            _close_tick(world)
