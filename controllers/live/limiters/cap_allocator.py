"""Shares the power under each cap among the trains, by need."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ....sim import CompiledController, State
from ....sim.arrays import Record, Table, record
from ....sim.toolkit import (
    Handle,
    World,
    ceiling_m2ps2,
    full_traction_n,
    inlined,
    inner,
    kernel,
    predicted_power_w,
)
from ....sim.units import KILO
from ...solvers.checks import require
from .demand_window import allowed_power_w, new_windows
from .power_under_cap import burden, new_accounts, open_accounts, room_w, sort_by_priority, spend

_OPTIONS = record(notches=bool, patience_s=float, margin_w=float)
# Added to every speed, so that time in hand also ranks the trains that stand.
_CREEP_MPS = 2.0
# Time in hand, or lateness, changes a train's need by at most e to this power.
_MOST_PATIENCE = 3.0
# Keeps rounding error on the safe side of a cap.
_SPARE_W = 0.01


@dataclass
class CapAllocator(CompiledController):
    """Each second, serves the trains that want traction in order of need, until the caps are met.

    A kilowatt saves most time on a slow train. It matters more on one that has no time in hand, and
    on one that is full. It also holds each `cap_30min_kw`.
    """

    spec_name: ClassVar[str] = "cap-allocator"

    notches: bool = False
    """Limit by whole notches, not continuously."""
    patience_s: float = 10.0
    """Trains with more slack are served later: need is multiplied by exp(−slack / this)."""
    margin_kw: float = 0.0
    """Stay this far under each cap."""

    def __post_init__(self) -> None:
        require(self.patience_s > 0, "patience_s must be above 0")
        require(0 <= self.margin_kw < math.inf, "margin_kw must be 0 or more")

    def start(self, state: State) -> Callable[[], Any]:
        tables = state.tables
        status = tables.world.status[0]
        options = np.array([(self.notches, self.patience_s, self.margin_kw * KILO)], _OPTIONS)
        to_go_s = np.concatenate([_least_times_to_go_s(leg.segments) for leg in tables.legs])
        windows = new_windows(tables.world.feeders, status.period_s)
        return state.bind(_share_power, options, to_go_s, *new_accounts(state), *windows)


def _least_times_to_go_s(segments: Table) -> Table:
    """From the end of each segment to the stop, at the highest speed allowed."""
    lengths_m = segments["end_m"] - segments["start_m"]
    starts = segments["ceiling_m2ps2"]
    ends = np.maximum(starts + segments["ceiling_slope_mps2"] * lengths_m, 0.0)
    times_s = 2 * lengths_m / (np.sqrt(starts) + np.sqrt(ends))
    return times_s.sum() - np.cumsum(times_s)


@inlined
def _time_in_hand_s(world: World, to_go_s: Table, train: Record) -> float:
    """An estimate: the time left, less that at the ceiling speed, less that lost in reaching it."""
    stock, segment = world.stocks[train.stock], world.segments[train.segment]
    here_mps = math.sqrt(max(ceiling_m2ps2(segment, train.position_m), 1e-6))
    end_mps = math.sqrt(max(ceiling_m2ps2(segment, segment.end_m), 0.0))
    least_s = to_go_s[train.segment] + 2.0 * (segment.end_m - train.position_m) / (
        here_mps + end_mps
    )
    top_mps = max(world.legs[train.leg].top_speed_mps, train.speed_mps)
    inertia_kg = stock.inertia_kg + train.load_kg
    force_n = full_traction_n(stock, 0.5 * (train.speed_mps + top_mps), inertia_kg, 0.0)
    least_s += (top_mps - train.speed_mps) ** 2 * inertia_kg / (2.0 * max(force_n, 1.0) * top_mps)
    return world.calls[train.call + 1].due_arrival_s - world.status[0].time_s - least_s


@inlined
def _priority(world: World, options: Record, to_go_s: Table, train: Record) -> float:
    """The inverse of need."""
    patience = _time_in_hand_s(world, to_go_s, train) / options.patience_s
    patience = min(max(patience, -_MOST_PATIENCE), _MOST_PATIENCE)
    # A load of a quarter of the empty mass is a full train, and counts three times an empty one.
    crowd = 1.0 + 8.0 * train.load_kg / world.stocks[train.stock].mass_kg
    return (train.speed_mps + _CREEP_MPS) * math.exp(patience) / crowd


@inlined
def _limit(world: World, options: Record, request: Record, left_w: float) -> float:
    """Command the most traction that fits, and return the power that it adds."""
    train, command = world.trains[request.slot], world.commands[request.slot]
    notch, limit_w = train.notch_limit, left_w
    if options.notches:
        notch, limit_w = notch - 1, math.inf
    while notch > 0 and left_w > 0.0:
        added_w = predicted_power_w(world, train, notch, limit_w) - request.idle_w
        if added_w <= left_w + 0.1 * _SPARE_W:
            command.notch_limit, command.power_limit_kw = notch, limit_w / KILO
            return added_w
        notch -= 1
    command.notch_limit = 0
    return 0.0


@inner
def _allocate(
    world: World, options: Record, to_go_s: Table, requests: Table, accounts: Table
) -> None:
    count = open_accounts(world, requests, accounts)
    wanted = 0
    for index in range(count):
        request = requests[index]
        request.priority = math.inf
        if request.wanted_w != request.idle_w:
            request.priority = _priority(world, options, to_go_s, world.trains[request.slot])
            request.priority *= burden(world, accounts, request.slot)
            wanted += 1
    sort_by_priority(requests, count)
    for index in range(wanted):
        request = requests[index]
        left_w = room_w(world, accounts, request.slot) - _SPARE_W
        added_w = request.wanted_w - request.idle_w
        if added_w > max(left_w, 0.0):
            added_w = _limit(world, options, request, left_w)
        spend(world, accounts, request.slot, added_w)


@kernel
def _share_power(
    state: Handle,
    options: Table,
    to_go_s: Table,
    requests: Table,
    accounts: Table,
    queues: Table,
    entries: Table,
) -> None:
    world = state.world
    status = world.status[0]
    for index in range(len(accounts)):
        feeder = world.feeders[index]
        cap_w = feeder.cap_w
        if feeder.cap_30min_w < math.inf:
            now = status.time_s, status.period_s
            cap_w = min(cap_w, allowed_power_w(feeder, queues[index], entries, index, *now))
        accounts[index].cap_w = cap_w - options[0].margin_w
    _allocate(world, options[0], to_go_s, requests, accounts)
