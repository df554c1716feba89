"""The power-cap feeder: trains on one feeder pool their power, and unused regeneration is lost."""

from ...arrays import NONE, signed
from ..compiler.jit import inlined
from ..layout import World


@inlined
def pool_power(world: World) -> None:
    """Add up the proposed moves on each feeder."""
    status = world.status[0]
    for index in range(len(world.feeders)):
        feeder = world.feeders[index]
        feeder.drawn_w, feeder.regen_w = world.standing.power_w[index], 0.0
    # Sums are carried along while the feeder stays the same, which is much quicker than storing.
    feeder = world.feeders[0]
    own, drawn_w, regen_w = 0, feeder.drawn_w, 0.0
    for slot in range(status.trains):
        train = world.trains[slot]
        if train.feeder != own:
            feeder.drawn_w, feeder.regen_w = drawn_w, regen_w
            own, feeder = signed(train.feeder), world.feeders[train.feeder]
            drawn_w, regen_w = feeder.drawn_w, feeder.regen_w
        drawn_w += train.traction_w + train.auxiliary_w
        regen_w += train.regen_w
    feeder.drawn_w, feeder.regen_w = drawn_w, regen_w
    supplied_w = 0.0
    for index in range(len(world.feeders)):
        feeder = world.feeders[index]
        feeder.demand_w = (feeder.drawn_w - feeder.regen_w) / feeder.efficiency
        feeder.power_w = max(feeder.demand_w, 0.0)
        supplied_w += feeder.power_w
    if status.total_feeder != NONE:
        total = world.feeders[status.total_feeder]
        total.demand_w = total.power_w = supplied_w


@inlined
def share_regeneration(world: World) -> tuple[float, float, float]:
    """Spread what no train can use over the braking trains.

    Return the power that is supplied, that is lost, and that standing loads draw.
    """
    status = world.status[0]
    for slot in range(status.trains):
        train = world.trains[slot]
        feeder = world.feeders[train.feeder]
        train.wasted_w = 0.0
        if feeder.demand_w < 0.0:
            train.wasted_w = train.regen_w * (1.0 - feeder.drawn_w / feeder.regen_w)
    supplied_w = loss_w = standing_w = 0.0
    for index in range(len(world.feeders)):
        if index != status.total_feeder:
            feeder = world.feeders[index]
            standing_w += world.standing.power_w[index]
            supplied_w += feeder.power_w
            loss_w += feeder.power_w * (1.0 - feeder.efficiency)
    return supplied_w, loss_w, standing_w
