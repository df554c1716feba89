"""The supply as the rest of the world sees it."""

from .feeders import cut_to_caps, is_over_cap, pool_power, share_regeneration
from .jit import inlined
from .layout import World


@inlined
def forecast(world: World) -> None:
    """Set each feeder's power to what the proposed moves would make it."""
    pool_power(world)


@inlined
def settle(world: World) -> None:
    """Fit the proposed moves to the supply, and book the step's power."""
    status = world.status[0]
    round_number = 0
    while True:
        forecast(world)
        if not (status.enforcing and cut_to_caps(world, round_number)):
            break
        round_number += 1
    world.supplied_w[status.steps] = share_regeneration(world)
    over_cap = False
    for index in range(len(world.feeders)):
        world.feeder_power_w[status.steps, index] = world.feeders[index].power_w
        world.feeder_cap_w[status.steps, index] = world.feeders[index].cap_w
        over_cap |= is_over_cap(world.feeders[index])
    world.totals[0].over_cap_steps += over_cap
    status.steps += 1
