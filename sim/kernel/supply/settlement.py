"""The supply as the rest of the world sees it: simple feeders, or a circuit behind them."""

from ...arrays import Record, signed
from ..compiler.jit import inlined
from ..compiler.late import call_late
from ..layout import BY_CAP, BY_CONTROLLER, BY_LOW_VOLTAGE, NO_FAULT, World
from ..motion.proposal import propose_again
from .feeders import pool_power, share_regeneration

# A feeder counts as over its cap only beyond rounding error.
CAP_TOLERANCE_W = 1e-3
# A limiter leaves a train alone if the feeder gives it less than this share of its power.
LEAST_SHARE = 1e-3
_CUT_ROUNDS = 12
_SHORTFALL_W = 1.0


@inlined
def is_over_cap(feeder: Record) -> bool:
    return feeder.power_w > feeder.cap_w + CAP_TOLERANCE_W


@inlined
def needed_cut_w(excess_w: float, cap_w: float) -> float:
    """On a circuit each watt that is cut helps less than the last, so aim a little further."""
    return 1.05 * excess_w + 5e-4 * cap_w + 1.0


@inlined
def forecast(world: World) -> None:
    """Set each feeder's power to what the proposed moves would make it."""
    if world.circuit.settings[0].enabled:
        call_late(world.circuit.solve, world, 0)
    else:
        pool_power(world)


@inlined
def find_shares(world: World, index: int) -> None:
    """Fill a feeder's column of the circuit's `shares`, at the last forecast."""
    call_late(world.circuit.find_shares, world, index)


@inlined
def hold_feeder(feeder: Record, power_w: float) -> None:
    """Have controlled trains trimmed to this power in every step, until controllers next act.

    A limiter cannot foresee a circuit exactly: it is not linear, and trains move along it.
    """
    feeder.held_w = min(feeder.held_w, power_w) if feeder.is_held else power_w
    feeder.is_held = True


@inlined
def release_feeders(world: World) -> None:
    for index in range(len(world.feeders)):
        world.feeders[index].is_held = False


@inlined
def _share(world: World, slot: int, index: int) -> float:
    """A feeder's power for each further watt that a train draws."""
    if world.circuit.settings[0].enabled:
        return world.circuit.shares[slot, index]
    own = world.feeders[world.trains[slot].feeder]
    counts = index == world.trains[slot].feeder or index == world.status[0].total_feeder
    return 1.0 / own.efficiency if counts and own.demand_w > 0.0 else 0.0


@inlined
def _cut_share(world: World, slot: int, index: int, cause: int) -> float:
    """A train's share in a feeder's power, if this cause may cut it."""
    share = _share(world, slot, index)
    is_spared = cause == BY_CONTROLLER and (
        share <= LEAST_SHARE or not world.trains[slot].controlled
    )
    return 0.0 if is_spared else share


@inlined
def _cut_to_caps(world: World, round_number: int) -> bool:
    """Cut traction where a feeder is over a cap that is enforced or held, and say if any was.

    Each train loses in proportion to its traction and to how much of that the feeder supplies.
    """
    status, any_cut = world.status[0], False
    for index in range(len(world.feeders)):
        feeder = world.feeders[index]
        if feeder.enforce and is_over_cap(feeder):
            cap_w, cause = feeder.cap_w, BY_CAP
        elif feeder.is_held and feeder.power_w > feeder.held_w + CAP_TOLERANCE_W:
            cap_w, cause = feeder.held_w, BY_CONTROLLER
        else:
            continue
        excess_w = feeder.power_w - cap_w
        if world.circuit.settings[0].enabled:
            find_shares(world, index)
            excess_w = needed_cut_w(excess_w, abs(cap_w))
        weight_w = 0.0
        for slot in range(status.trains):
            weight_w += _cut_share(world, slot, index, cause) ** 2 * world.trains[slot].traction_w
        for slot in range(status.trains):
            train, share = world.trains[slot], _cut_share(world, slot, index, cause)
            if share > 0.0 and train.traction_w > 0.0:
                cut = share * excess_w / weight_w if round_number < _CUT_ROUNDS else 1.0
                limit_w = train.traction_w * max(1.0 - cut, 0.0)
                train.supply_limit_w = min(train.supply_limit_w, limit_w)
                train.supply_limited_by, train.is_cut, any_cut = cause, True, True
    return any_cut


@inlined
def _cut_to_voltage(world: World, gently: bool) -> bool:
    """Limit the trains whose voltage cannot give what they propose to draw; say if any was."""
    any_cut = False
    for slot in range(world.status[0].trains):
        train, taken_w = world.trains[slot], world.circuit.pickups[slot].taken_w
        if taken_w < train.traction_w - _SHORTFALL_W:
            train.supply_limit_w = taken_w if gently else 0.0
            train.supply_limited_by, train.is_cut, any_cut = BY_LOW_VOLTAGE, True, True
    return any_cut


@inlined
def settle(world: World) -> None:
    """Fit the proposed moves to the supply, and book the step's power.

    A cut changes the voltages, and can put off a train's braking: hence the rounds.
    """
    status, circuit = world.status[0], world.circuit.settings[0]
    may_cap = status.enforcing or (circuit.enabled and status.controllers > 0)
    round_number = signed(0)
    while True:
        forecast(world)
        any_cut = circuit.enabled and _cut_to_voltage(world, round_number < _CUT_ROUNDS)
        any_cut = any_cut or (may_cap and _cut_to_caps(world, round_number))
        if not any_cut or status.fault != NO_FAULT:
            break
        for slot in range(status.trains):
            if world.trains[slot].is_cut:
                world.trains[slot].is_cut = False
                propose_again(world, world.trains[slot])
        round_number += 1
    if circuit.enabled:
        call_late(world.circuit.book, world, 0)
        supplied_w, loss_w, standing_w = circuit.supplied_w, circuit.loss_w, circuit.standing_w
    else:
        supplied_w, loss_w, standing_w = share_regeneration(world)
    world.supplied_w[status.steps], world.standing.drawn_w[status.steps] = supplied_w, standing_w
    world.totals[0].loss_j += loss_w * status.step_s
    world.totals[0].standing_j += standing_w * status.step_s
    over_cap = False
    for index in range(len(world.feeders)):
        feeder = world.feeders[index]
        feeder.energy_j += feeder.power_w * status.step_s
        world.feeder_power_w[status.steps, index] = feeder.power_w
        world.feeder_cap_w[status.steps, index] = feeder.cap_w
        over_cap |= is_over_cap(feeder)
    world.totals[0].over_cap_steps += over_cap
    status.steps += 1
