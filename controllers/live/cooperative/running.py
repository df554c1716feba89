"""Each second: trains that are ready choose their runs, and those under way adapt them."""

import math

from ....sim.arrays import Record
from ....sim.toolkit import (
    BY_DISTURBANCE,
    BY_HIGH_VOLTAGE,
    BY_SIGNAL,
    DWELLING,
    RUNNING,
    UNLIMITED,
    Handle,
    World,
    full_traction_n,
    inlined,
    inner,
    kernel,
    net_power_w,
)
from ....sim.units import KILO
from ...solvers.run_curves.following import follow
from ...solvers.run_curves.moves import COAST
from ..eco_running.driving import Driving, drive_chosen, plans_for
from .departure import choose_run, is_disturbed, learn_from_dwell
from .forecast import nearness
from .lateness import price_w
from .layout import Cooperation

# Experience of the supply fades over this time.
_MEMORY_S = 1800.0
# Less than this share of a train's power is not worth taking, and is left spare as a margin.
_LEAST_SOAK = 0.05
# A train sees the last step, and regeneration falls as trains slow down.
_SOAKED_SHARE = 0.8
# A train that has been held up hurries as if it would be late at this many arrivals.
_HURRY_ARRIVALS = 3.0


@inlined
def _place(world: World, tables: Cooperation, train: Record) -> tuple[int, float]:
    """A train's zone, and its position on its line."""
    place = world.places[train.place]
    zone = train.feeder if tables.settings[0].reach_m == math.inf else place.line
    return zone, place.origin_m + place.direction * (train.leg_start_m + train.position_m)


@inner
def _watch_supply(world: World, tables: Cooperation) -> None:
    status, experience = world.status[0], tables.experience[0]
    period_s, offered_w, wasted_w = status.period_s, 0.0, 0.0
    tables.zones_wasted_w[:] = 0.0
    for slot in range(status.trains):
        train = world.trains[slot]
        if train.regen_w > 0.0:
            offered_w, wasted_w = offered_w + train.regen_w, wasted_w + train.wasted_w
            tables.zones_wasted_w[_place(world, tables, train)[0]] += train.wasted_w
    if offered_w > 0.0:
        kept = 1.0 - period_s / _MEMORY_S
        experience.offered_j = kept * experience.offered_j + offered_w * period_s
        experience.wasted_j = kept * experience.wasted_j + wasted_w * period_s


@inner
def _arrival_at_pace_s(world: World, driving: Driving, slot: int, pace: float) -> float:
    """When a running train would arrive. Its own run is lost, and so will be made again."""
    train, drive = world.trains[slot], driving.drives[slot]
    stages, bands, _ = plans_for(driving, train)
    drive.position_m, drive.speed_mps = train.position_m, train.speed_mps
    drive.pace, drive.started_s, drive.aim_s = pace, world.status[0].time_s, math.nan
    follow(world.stocks[train.stock], stages, bands, drive, driving.points[slot])
    return drive.started_s + drive.time_s


@inlined
def _pace_at_price(driving: Driving, train: Record, lowest_w: float) -> float:
    """The slowest of the leg's plans that values time above a price."""
    leg, pace = driving.legs[train.leg], 0
    while pace < leg.plans - 1 and driving.prices_w[leg.first_plan + pace + 1] > lowest_w:
        pace += 1
    return float(pace)


@inner
def _spare_w(world: World, tables: Cooperation, slot: int) -> float:
    """The regeneration near a train that no other train took in the last step."""
    train, settings = world.trains[slot], tables.settings[0]
    plan, (zone, at_m) = tables.calls[train.call], _place(world, tables, train)
    if train.voltage_v < settings.spare_v:
        return 0.0
    if plan.soak_w == 0.0 and tables.zones_wasted_w[zone] == 0.0:
        return 0.0
    spare_w = -train.auxiliary_w
    for index in range(world.status[0].trains):
        other = world.trains[index]
        its_zone, its_m = _place(world, tables, other)
        if its_zone == zone and index != slot:
            soak_w = tables.calls[other.call].soak_w
            load_w = soak_w + other.auxiliary_w if soak_w > 0.0 else net_power_w(other)
            spare_w -= nearness(settings, its_m - at_m, plan.lap_m) * load_w
    return spare_w


@inlined
def _can_soak(world: World, driving: Driving, slot: int, plan: Record) -> bool:
    """Whether the train is coasting, or already soaking, with a clear line and speed to gain."""
    train, drive = world.trains[slot], driving.drives[slot]
    if train.regen_w > 0.0 or train.pace_mps < math.inf or train.limited_by == BY_SIGNAL:
        return False
    if plan.soak_w > 0.0:
        return train.traction_w > 0.9 * min(plan.soak_w, train.asked_traction_w) > 0.0
    is_on_run = drive.call == train.call and drive.time_s < math.inf and drive.pace > 0.0
    return is_on_run and driving.points[slot, drive.point + 1].move == COAST


@inlined
def top_power_w(stock: Record) -> float:
    """A stock's power limit. For one that has none, about the most that its force gives."""
    if stock.max_power_w < math.inf:
        return stock.max_power_w
    top_mps, inertia_kg = stock.max_speed_mps, stock.inertia_kg
    halfway_n = full_traction_n(stock, 0.5 * top_mps, inertia_kg, 0.0)
    return top_mps * max(0.5 * halfway_n, full_traction_n(stock, top_mps, inertia_kg, 0.0))


@inner
def _soak(world: World, tables: Cooperation, driving: Driving, slot: int) -> None:
    """A coasting train takes regeneration that would be wasted, and arrives sooner for it.

    That moves its braking, so it is not done on a punctual day, whose meetings may be planned.
    """
    train = world.trains[slot]
    plan, soak_w = tables.calls[train.call], 0.0
    if is_disturbed(tables.experience[0]) and _can_soak(world, driving, slot, plan):
        top_w = top_power_w(world.stocks[train.stock])
        least_w = _LEAST_SOAK * top_w
        soak_w = _SOAKED_SHARE * _spare_w(world, tables, slot) - least_w
        soak_w = min(soak_w, top_w) if soak_w > least_w else 0.0
    if soak_w > 0.0:
        command = world.commands[slot]
        command.target_speed_kmh = command.brake_above_kmh = math.inf
        command.power_limit_kw = soak_w / KILO
    elif plan.soak_w > 0.0:
        # A late train keeps the time that it has gained. Another only needs to avoid braking.
        aim_s = driving.aims_s[train.call + 1]
        pace = plan.pace if aim_s > plan.due_s else _pace_at_price(driving, train, 0.0)
        arrival_s = _arrival_at_pace_s(world, driving, slot, pace)
        driving.aims_s[train.call + 1], plan.checked_by = min(aim_s, arrival_s), UNLIMITED
        driving.drives[slot].pace = plan.pace
    plan.soak_w, driving.chosen[train.call] = soak_w, soak_w == 0.0


@inner
def _recover(world: World, tables: Cooperation, driving: Driving, slot: int) -> None:
    """A train that has been held up hurries only as much as its lateness is worth."""
    train = world.trains[slot]
    plan = tables.calls[train.call]
    if train.limited_by != UNLIMITED and train.limited_by != BY_HIGH_VOLTAGE:
        plan.checked_by = train.limited_by
    elif plan.checked_by != UNLIMITED:
        worth_w = _HURRY_ARRIVALS * price_w(world, tables.settings[0], train)
        pace = min(plan.pace, _pace_at_price(driving, train, worth_w))
        arrival_s = _arrival_at_pace_s(world, driving, slot, pace)
        if plan.checked_by != BY_SIGNAL and plan.checked_by != BY_DISTURBANCE:
            arrival_s = min(arrival_s, plan.latest_s)  # a limiter counts on time being made up
        if arrival_s < math.inf:
            driving.aims_s[train.call + 1] = max(driving.aims_s[train.call + 1], arrival_s)
        plan.checked_by = UNLIMITED


@inner
def _depart(world: World, tables: Cooperation, driving: Driving, slot: int) -> None:
    status, train, command = world.status[0], world.trains[slot], world.commands[slot]
    plan, call = tables.calls[train.call], world.calls[train.call]
    start_s = max(status.time_s, train.ready_s, train.hold_until_s)
    if start_s >= status.time_s + status.period_s:
        return
    if not plan.is_decided:
        expected_s = max(call.due_departure_s, call.arrival_s + call.min_dwell_s)
        is_first = train.call == world.trips[train.trip].first_call
        learn_from_dwell(tables.experience[0], 0.0 if is_first else train.ready_s - expected_s)
    is_overtaken = plan.leave_s < start_s - 1e-6 or plan.due_s != tables.dues_s[train.call + 1]
    if not plan.is_decided or is_overtaken:
        choose_run(world, tables, driving, slot, start_s)
    command.hold_until_s = plan.leave_s


@inner
def _cooperate(world: World, tables: Cooperation, driving: Driving) -> None:
    _watch_supply(world, tables)
    for slot in range(world.status[0].trains):
        train = world.trains[slot]
        if not (train.controlled and tables.calls[train.call].is_managed):
            continue
        if train.activity == DWELLING:
            _depart(world, tables, driving, slot)
        elif train.activity == RUNNING:
            if tables.calls[train.call].soak_w == 0.0:
                _recover(world, tables, driving, slot)
            _soak(world, tables, driving, slot)
    drive_chosen(world, driving)
    for slot in range(world.status[0].trains):
        if world.trains[slot].activity == DWELLING:
            tables.calls[world.trains[slot].call].pace = driving.drives[slot].pace


@kernel
def cooperate(state: Handle, driving: Driving, tables: Cooperation) -> bool:
    """Command every controlled train. Say if there are too few slots to do so."""
    if state.world.status[0].trains > len(driving.drives):
        return True
    _cooperate(state.world, tables, driving)
    return False
