"""The choice that a train makes when it is ready to leave: when to go, and when to arrive.

It takes the pair with the least sum of supplied energy and priced lateness. A short wait, or a
slightly different running time, can set its power against another train's braking.
"""

import math

from ....sim.arrays import Record
from ....sim.toolkit import World, inlined, inner
from ..eco_running.driving import Driving
from .forecast import forecast_loads
from .lateness import find_thresholds, lateness_cost_j
from .layout import Cooperation
from .profiles import Runs, add_run, least_time_s, net_energy_j, runs_of

# Waits and arrivals are tried on a grid with this spacing.
_GRID_S = 2
_LONGEST_WAIT_S = 16
_MOST_MOVE_S = 10
# A supply that wastes less than this share of regeneration has little to gain from timing.
_WORTH_TIMING = 0.05
# Each departure has this weight in the experience of dwells.
_LEARNING_RATE = 0.01
_PUNCTUAL_S = 1.0
# The forecast has this weight against the mean rate of waste, since other trains adapt too.
_TRUST = 0.7
# A wait or another arrival must save this share of what the flat-out run draws. On a punctual day
# it must save more, since it may spoil meetings that the timetable has beyond the horizon.
_WORTH_CHANGING, _WORTH_CHANGING_IF_PUNCTUAL = 0.005, 0.03
_DISTURBED_S = 0.1


@inlined
def regen_credit(experience: Record) -> float:
    """The share of regeneration that has lately been used."""
    return 1.0 - experience.wasted_j / experience.offered_j


@inlined
def is_disturbed(experience: Record) -> bool:
    """Whether dwells have lately overrun."""
    return experience.overrun_s > _DISTURBED_S


@inlined
def learn_from_dwell(experience: Record, overrun_s: float) -> None:
    experience.overrun_s += _LEARNING_RATE * (overrun_s - experience.overrun_s)
    experience.punctual += _LEARNING_RATE * ((overrun_s < _PUNCTUAL_S) - experience.punctual)


@inner
def _timing_cost_j(tables: Cooperation, wait: int, seconds: int) -> float:
    """What the run in `run_w` costs beyond its net energy, if it starts `wait` seconds from now."""
    settings, wasted = tables.settings[0], 1.0 - regen_credit(tables.experience[0])
    horizon, cost_j = tables.forecast_w.shape[1], 0.0
    trust = _TRUST * min(wasted / _WORTH_TIMING, 1.0)
    loss_per_w = settings.loss_per_w if is_disturbed(tables.experience[0]) else 0.0
    first, last = 0, min(seconds, horizon - wait)
    for side in range(2):
        end = last if side else min((seconds + 1) // 2, last)
        owns_w, loads_w = tables.run_w[first:end], tables.forecast_w[side, wait + first :]
        fading, costs_w = tables.fading[wait + first :], tables.costs_w[: len(owns_w)]
        for second in range(len(owns_w)):
            own_w, load_w = owns_w[second], loads_w[second]
            wasted_w = max(-load_w - own_w, 0.0) - max(-load_w, 0.0)
            added_w = trust * (wasted_w - wasted * max(-own_w, 0.0))
            costs_w[second] = (added_w + 2.0 * loss_per_w * load_w * own_w) * fading[second]
        for second in range(len(costs_w)):  # apart, so that the loop above is vectorised
            cost_j += costs_w[second]
        first = end
    return cost_j


@inlined
def _best_alone_s(
    world: World, tables: Cooperation, train: Record, runs: Runs, count: int, start_s: float
) -> float:
    """The best arrival if the train left at once, and no other train mattered."""
    plan, credit = tables.calls[train.call], regen_credit(tables.experience[0])
    best_s, least_j = plan.latest_s, math.inf
    for index in range(len(runs.profiles) + 2):
        arrival_s = plan.latest_s if index == 0 else plan.due_s
        if index >= 2:
            arrival_s = start_s + runs.profiles[index - 2].time_s + runs.longer_s
        arrival_s = max(min(arrival_s, plan.latest_s), start_s + least_time_s(runs))
        cost_j = net_energy_j(runs, arrival_s - start_s, credit)
        cost_j += lateness_cost_j(world, tables, train, count, arrival_s - plan.due_s)
        if cost_j < least_j:
            best_s, least_j = arrival_s, cost_j
    return best_s


@inlined
def _latest_arrival_s(world: World, tables: Cooperation, train: Record, ready_s: float) -> float:
    """A train keeps its timetabled running time, or loses as much as dwells are losing anyway."""
    call, due_s = world.calls[train.call], tables.dues_s[train.call + 1]
    usual_s = world.calls[train.call + 1].due_arrival_s - call.due_departure_s
    allowed_s = max(tables.experience[0].overrun_s - _PUNCTUAL_S, 0.0)
    return max(due_s, ready_s + usual_s) + allowed_s


@inner
def choose_run(
    world: World, tables: Cooperation, driving: Driving, slot: int, start_s: float
) -> None:
    """Set the departure and the aim of a train that could leave at `start_s`."""
    train, now_s = world.trains[slot], world.status[0].time_s
    plan, credit = tables.calls[train.call], regen_credit(tables.experience[0])
    runs = runs_of(tables, train.leg, train.load_kg)
    least_s, plan.due_s = least_time_s(runs), tables.dues_s[train.call + 1]
    latest_s = _latest_arrival_s(world, tables, train, start_s)
    plan.latest_s = latest_s = min(latest_s, start_s + driving.longest_s[train.call])
    count = find_thresholds(world, tables, train, credit)
    alone_s = _best_alone_s(world, tables, train, runs, count, start_s)
    forecast_loads(world, tables, driving.aims_s, slot)

    worth = _WORTH_CHANGING if is_disturbed(tables.experience[0]) else _WORTH_CHANGING_IF_PUNCTUAL
    margin_j = worth * runs.profiles[0].drawn_j
    room_s = plan.room_s - (start_s - world.calls[train.call].due_departure_s)
    longest_wait_s = min(max(room_s, 0.0), _LONGEST_WAIT_S)
    best_wait, best_s, least_j = 0, alone_s, math.inf
    for change in range(_MOST_MOVE_S, -_MOST_MOVE_S - _LONGEST_WAIT_S - 1, -_GRID_S):
        time_s = alone_s - start_s + change
        if time_s < least_s - 1e-6 or (change > 0 and start_s + time_s > latest_s):
            continue
        tables.run_w[:] = 0.0
        add_run(tables.powers_w, runs, 0.0, time_s, (1.0, 1.0), tables.run_w)
        energy_j = net_energy_j(runs, time_s, credit)
        for wait in range(0, int(longest_wait_s) + 1, _GRID_S):
            arrival_s = start_s + wait + time_s
            if arrival_s > max(latest_s, alone_s) + 1e-6 or abs(wait + change) > _MOST_MOVE_S:
                continue
            cost_j = energy_j + lateness_cost_j(world, tables, train, count, arrival_s - plan.due_s)
            cost_j += _timing_cost_j(tables, wait + round(start_s - now_s), round(time_s))
            cost_j += margin_j * (wait != 0 or change != 0)
            if cost_j < least_j:
                best_wait, best_s, least_j = wait, arrival_s, cost_j
    plan.is_decided, plan.leave_s = True, start_s + best_wait
    # A train that can only just be on time is left to its driver, who knows its run exactly.
    is_just_due = abs(best_s - plan.due_s) < 0.5 and best_s - plan.leave_s < least_s + 1e-3
    driving.aims_s[train.call + 1] = min(best_s, plan.due_s) if is_just_due else best_s
