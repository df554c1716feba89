"""The power-cap feeder: trains on one feeder pool their power, and unused regeneration is lost."""

from .jit import inlined
from .layout import BY_CAP, Record, World
from .proposal import propose

# A feeder counts as over its cap only beyond rounding error.
CAP_TOLERANCE_W = 1e-3
_CUT_ROUNDS = 8


@inlined
def is_over_cap(feeder: Record) -> bool:
    return feeder.power_w > feeder.cap_w + CAP_TOLERANCE_W


@inlined
def pool_power(world: World) -> None:
    """Add up the proposed moves on each feeder."""
    for index in range(len(world.feeders)):
        feeder = world.feeders[index]
        feeder.traction_w = feeder.auxiliary_w = feeder.regen_w = 0.0
    for slot in range(world.status[0].trains):
        train = world.trains[slot]
        feeder = world.feeders[train.feeder]
        feeder.traction_w += train.traction_w
        feeder.auxiliary_w += train.auxiliary_w
        feeder.regen_w += train.regen_w
    for index in range(len(world.feeders)):
        feeder = world.feeders[index]
        net_w = feeder.traction_w + feeder.auxiliary_w - feeder.regen_w
        feeder.demand_w = net_w / feeder.efficiency
        feeder.power_w = max(feeder.demand_w, 0.0)


@inlined
def cut_to_caps(world: World, round_number: int) -> bool:
    """Cut traction in proportion on enforcing feeders that are over their cap; say if any was.

    A cut can put off a train's braking, and so lose its regeneration: hence further rounds.
    """
    any_cut = False
    for index in range(len(world.feeders)):
        feeder = world.feeders[index]
        feeder.cut_share = 0.0
        if feeder.enforce and is_over_cap(feeder) and feeder.traction_w > 0.0:
            excess_w = (feeder.power_w - feeder.cap_w) * feeder.efficiency
            share = excess_w / feeder.traction_w if round_number < _CUT_ROUNDS else 1.0
            feeder.cut_share, any_cut = min(share, 1.0), True
    for slot in range(world.status[0].trains if any_cut else 0):
        train = world.trains[slot]
        cut_share = world.feeders[train.feeder].cut_share
        if cut_share > 0.0 and train.traction_w > 0.0:
            train.supply_limit_w = train.traction_w * (1.0 - cut_share)
            train.supply_limited_by = BY_CAP
            propose(world, train)
    return any_cut


@inlined
def share_regeneration(world: World) -> float:
    """Spread what no train can use over the braking trains. Return the power supplied."""
    status, totals = world.status[0], world.totals[0]
    for slot in range(status.trains):
        train = world.trains[slot]
        feeder = world.feeders[train.feeder]
        train.wasted_w = 0.0
        if feeder.demand_w < 0.0 and train.regen_w > 0.0:
            train.wasted_w = -feeder.demand_w * feeder.efficiency * train.regen_w / feeder.regen_w
    supplied_w = 0.0
    for index in range(len(world.feeders)):
        feeder = world.feeders[index]
        supplied_w += feeder.power_w
        totals.loss_j += feeder.power_w * (1.0 - feeder.efficiency) * status.step_s
    return supplied_w
