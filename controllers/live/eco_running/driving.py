"""Driving trains along their plans.

As a train leaves, it is given the run that arrives on time with its real load. Each second after
that costs a look-up, unless the train has strayed from the run, which is then made again from
where it is. The graph is not searched again: the plans hold for every point and speed.
"""

import math
from typing import NamedTuple

from ....sim.arrays import Record, Table, record
from ....sim.toolkit import DWELLING, ENDING, SLOWEST_SHARE, Handle, World, inlined, inner, kernel
from ....sim.units import KMH
from ...solvers.run_curves.following import follow, meet_time
from ...solvers.run_curves.moves import BRAKE, HOLD, LIMIT, POWER

# Where a leg's plans are in the tables that join all legs'.
LEG_PLANS = record(
    first_stage=int,
    stages=int,
    first_plan=int,
    plans=int,
    first_speed=int,
    # The last pace that was found from the platform, which the next train usually needs again.
    solved_time_s=float,
    solved_load_kg=float,
    solved_pace=float,
)


class Driving(NamedTuple):
    """The plans of all legs, and for each slot the run that its train is on."""

    aims_s: Table  # by call: the arrival to aim for
    longest_s: Table  # by call: the most that the run from it may take
    chosen: Table  # by call: whether the train that leaves it is driven
    legs: Table
    stages: Table
    speeds_mps: Table
    times_s: Table
    prices_w: Table
    drives: Table
    points: Table


_AIM_EARLY_S = 0.05
_TOLERANCE_S = 0.04
_STRAYED_S = 0.15
_STRAYED_SHARE = 0.003  # of the speed
_NOTICED_KG = 100.0
_RETHINK_S = 3.0
# A coasting train that falls to this share of its planned speed takes power.
_RESCUE_SHARE = 0.7


@inlined
def plans_for(driving: Driving, train: Record) -> tuple[Table, Table, Table]:
    """The stages of the train's leg, their switching speeds, and each plan's running time."""
    leg = driving.legs[train.leg]
    return (
        driving.stages[leg.first_stage : leg.first_stage + leg.stages],
        driving.speeds_mps[leg.first_speed : leg.first_speed + leg.plans * leg.stages],
        driving.times_s[leg.first_plan : leg.first_plan + leg.plans],
    )


@inner
def _plan(
    stock: Record,
    driving: Driving,
    train: Record,
    drive: Record,
    points: Table,
    start_s: float,
    aim_s: float,
    clear_s: float,
) -> None:
    """Make the train's run, starting the search from the pace that an empty train would need."""
    leg, (stages, bands, times_s) = driving.legs[train.leg], plans_for(driving, train)
    to_go = 1.0 - train.position_m / stages[-1].end_m
    is_under_way = drive.call == train.call and train.position_m > 0.0
    allowed_s = aim_s - _AIM_EARLY_S - start_s
    left_s = min(allowed_s, clear_s - start_s)
    plan = 0
    if is_under_way:
        plan = min(int(drive.pace), len(times_s) - 2)
    else:
        while plan < len(times_s) - 2 and times_s[plan + 1] < left_s:
            plan += 1
        blend = (left_s - times_s[plan]) / max(times_s[plan + 1] - times_s[plan], 1e-3)
        drive.pace = plan + min(max(blend, 0.0), 1.0)
    slope_s = (times_s[plan + 1] - times_s[plan]) * to_go
    drive.position_m, drive.speed_mps = train.position_m, train.speed_mps
    drive.call, drive.load_kg, drive.point = train.call, train.load_kg, 0
    drive.started_s, drive.aim_s = start_s, aim_s
    is_leaving = train.activity == DWELLING
    if is_leaving and leg.solved_time_s == left_s and leg.solved_load_kg == train.load_kg:
        drive.pace = leg.solved_pace
        follow(stock, stages, bands, drive, points)
    else:
        meet_time(stock, stages, bands, drive, points, left_s, _TOLERANCE_S, slope_s)
    if is_leaving:
        leg.solved_time_s, leg.solved_load_kg, leg.solved_pace = left_s, train.load_kg, drive.pace
    if left_s < drive.time_s - 1.0 < allowed_s - 1.0:  # it has been held up, but need not hurry
        left_s = min(allowed_s, SLOWEST_SHARE * drive.time_s)
        meet_time(stock, stages, bands, drive, points, left_s, _TOLERANCE_S, slope_s)


@inlined
def _planned_here(drive: Record, points: Table, position_m: float) -> tuple[float, float]:
    """The time into the run, and the speed, at which it passes a position."""
    while drive.point < drive.points - 2 and points[drive.point + 1].position_m <= position_m:
        drive.point += 1
    start, end = points[drive.point], points[drive.point + 1]
    gone_m = position_m - start.position_m
    if gone_m <= 0.0:
        return start.time_s, start.speed_mps
    rise = (end.speed_mps**2 - start.speed_mps**2) * gone_m / (end.position_m - start.position_m)
    speed_mps = math.sqrt(max(start.speed_mps**2 + rise, 0.0))
    return start.time_s + 2.0 * gone_m / (start.speed_mps + speed_mps), speed_mps


@inlined
def _has_strayed(
    drive: Record, train: Record, now_s: float, into_s: float, speed_mps: float
) -> bool:
    if abs(train.load_kg - drive.load_kg) > _NOTICED_KG:
        return True
    if now_s < drive.started_s + _RETHINK_S:
        return False
    late_s, short_mps = now_s - drive.started_s - into_s, speed_mps - train.speed_mps
    if drive.pace == 0.0 and drive.started_s + drive.time_s + late_s > drive.aim_s:
        return False  # flat out, and still late
    return abs(late_s) > _STRAYED_S or abs(short_mps) > _STRAYED_SHARE * speed_mps + 0.02


@inlined
def _command(
    drive: Record, points: Table, speed_mps: float, until_s: float, command: Record
) -> None:
    """The orders that keep a train on its run up to a time into it."""
    target_mps, brake_mps, end_mps = -1.0, math.inf, speed_mps
    for index in range(drive.point + 1, drive.points):
        start, end = points[index - 1], points[index]
        end_mps = end.speed_mps
        if end.time_s > until_s:
            share = (end.time_s - until_s) / (end.time_s - start.time_s)
            end_mps += share * (start.speed_mps - end.speed_mps)
        if end.move == POWER or end.move == HOLD:
            target_mps = end_mps
        elif end.move == BRAKE:
            brake_mps = end_mps
        elif end.move == LIMIT and end.speed_mps == start.speed_mps:
            target_mps = end_mps
        if end.time_s >= until_s:
            break
    if target_mps < 0.0:
        target_mps = _RESCUE_SHARE * min(speed_mps, end_mps)
    elif end_mps > 0.0:
        target_mps = min(target_mps, end_mps)
    command.target_speed_kmh, command.brake_above_kmh = target_mps / KMH, brake_mps / KMH


@inlined
def _drive_train(world: World, driving: Driving, slot: int) -> None:
    status, train, command = world.status[0], world.trains[slot], world.commands[slot]
    drive, points = driving.drives[slot], driving.points[slot]
    aim_s = driving.aims_s[train.call + 1]
    start_s, end_s = status.time_s, status.time_s + status.period_s
    into_s = speed_mps = 0.0
    # A run belongs to a slot, which another train or call may since have taken.
    stale = drive.call != train.call or drive.aim_s != aim_s
    if train.activity == DWELLING:
        start_s = max(start_s, train.ready_s, train.hold_until_s, command.hold_until_s)
        if start_s >= end_s:
            return
        stale = True
    elif not stale and drive.time_s < math.inf:
        into_s, speed_mps = _planned_here(drive, points, train.position_m)
        stale = _has_strayed(drive, train, start_s, into_s, speed_mps)
    elif not stale:
        stale = start_s >= drive.started_s + _RETHINK_S
    if stale:
        stock = world.stocks[train.stock]
        left_at_s = start_s if train.activity == DWELLING else world.calls[train.call].departure_s
        clear_s = left_at_s + driving.longest_s[train.call]
        _plan(stock, driving, train, drive, points, start_s, aim_s, clear_s)
        into_s, speed_mps = 0.0, train.speed_mps
    if drive.pace == 0.0 or drive.time_s == math.inf:
        command.target_speed_kmh = command.brake_above_kmh = math.inf
    else:
        _command(drive, points, speed_mps, into_s + end_s - start_s, command)


@inner
def drive_chosen(world: World, driving: Driving) -> None:
    """Command the trains that leave the chosen calls."""
    for slot in range(world.status[0].trains):
        train = world.trains[slot]
        if train.controlled and train.activity != ENDING and driving.chosen[train.call]:
            _drive_train(world, driving, slot)


@kernel
def drive_trains(state: Handle, driving: Driving) -> bool:
    """`drive_chosen`, from Python. Say if there are too few slots to do so."""
    if state.world.status[0].trains > len(driving.drives):
        return True
    drive_chosen(state.world, driving)
    return False
