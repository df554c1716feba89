"""The power left under each cap, for controllers that share it out among the trains.

`open_accounts` starts from the case that no controlled train takes traction. Serving the trains in
turn with `spend` then stops them from all counting on the same margin.
"""

import math

import numpy as np

from ..sim import State
from ..sim.kernel.jit import inlined
from ..sim.kernel.layout import Record, Table, World, record
from ..sim.kernel.proposal import net_power_w, predicted_power_w

# One train that wants traction. Powers are net, at the pantograph.
REQUEST = record(slot=int, idle_w=float, wanted_w=float, priority=float)


def new_accounts(state: State) -> tuple[Table, Table]:
    """Room for the requests, and for each feeder's margin."""
    world = state._tables.world
    return np.zeros(len(world.trains), REQUEST), np.zeros(len(world.feeders))


@inlined
def spend(world: World, margins_w: Table, train: Record, power_w: float) -> None:
    """Take a change in a train's power out of the margins."""
    margins_w[train.feeder] -= power_w / world.feeders[train.feeder].efficiency


@inlined
def room_w(world: World, margins_w: Table, train: Record) -> float:
    """How much more the train may draw."""
    return margins_w[train.feeder] * world.feeders[train.feeder].efficiency


@inlined
def open_accounts(world: World, requests: Table, margins_w: Table) -> int:
    """List the controlled trains that want traction, and return their number."""
    status = world.status[0]
    for index in range(len(world.feeders)):
        feeder = world.feeders[index]
        margins_w[index] = feeder.cap_w - feeder.demand_w
    count = 0
    for slot in range(status.trains):
        train = world.trains[slot]
        wanted_w = proposed_w = net_power_w(train)
        wants_traction = train.traction_w > 0.0
        if status.steps_per_act > 1:
            wanted_w = predicted_power_w(world, train, train.notch_limit, math.inf)
            wants_traction = True
        idle_w = wanted_w
        if train.controlled and wants_traction:
            idle_w = train.auxiliary_w
            if train.regen_w > 0.0 or status.steps_per_act > 1:
                # Without its traction it may brake later, and return less.
                idle_w = predicted_power_w(world, train, 0, 0.0)
            request = requests[count]
            request.slot, request.idle_w, request.wanted_w = slot, idle_w, wanted_w
            count += 1
        spend(world, margins_w, train, idle_w - proposed_w)
    return count


@inlined
def sort_by_priority(requests: Table, count: int) -> None:
    """Lowest number first. A Shell sort, which needs no memory."""
    gap = 1
    while gap < count // 3:
        gap = 3 * gap + 1
    while gap > 0:
        for start in range(gap, count):
            index = start
            while index >= gap and requests[index].priority < requests[index - gap].priority:
                a, b = requests[index], requests[index - gap]
                a.slot, b.slot = b.slot, a.slot
                a.idle_w, b.idle_w = b.idle_w, a.idle_w
                a.wanted_w, b.wanted_w = b.wanted_w, a.wanted_w
                a.priority, b.priority = b.priority, a.priority
                index -= gap
        gap //= 3
