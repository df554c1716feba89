"""The fuzzy notch limiter of Ujiie and Yasunobu, for any number of trains and feeders."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ....sim import CompiledController, State
from ....sim.arrays import Record, Table, record
from ....sim.toolkit import Handle, World, inlined, inner, kernel, predicted_power_w
from ....sim.units import KILO, KMH
from ...solvers.checks import require
from .power_under_cap import burden, new_accounts, open_accounts, room_w, sort_by_priority, spend

_SHAPES = record(margin_w=float, slow_mps=float, fast_mps=float, interval_s=float)
_COMMAND = record(cut=int, changed_s=float, changes=int, left_w=float, shrank_w=float)

# No grade of a notch that fits falls below this, so it always beats one that does not fit.
_LOWEST_GRADE = 0.01
# How much a fast train minds losing all its notches, where a slow one minds fully.
_FAST_TRAIN_NEED = 0.5


@dataclass
class FuzzyNotchLimiter(CompiledController):
    """Gives each controlled train, each second, the highest notch that it may use.

    Every candidate notch is graded on the margin that it leaves under the cap, on the train's
    speed, and on the time since its last command. It scores its lowest grade, and the best wins.
    """

    spec_name: ClassVar[str] = "fuzzy-notch"

    margin_kw: float = 50.0
    """The margin under the cap that is fully satisfactory."""
    slow_kmh: float = 20.0
    fast_kmh: float = 60.0
    """A train's need for power falls between these two speeds."""
    interval_s: float = 3.0
    """The time after a command at which another is fully acceptable; 0 switches the rule off."""

    _commands: Table = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        require(0 <= self.margin_kw < math.inf, "margin_kw must be 0 or more")
        require(0 <= self.slow_kmh < self.fast_kmh, "slow_kmh must lie between 0 and fast_kmh")
        require(0 <= self.interval_s < math.inf, "interval_s must be 0 or more")
        self._commands = np.zeros(0, _COMMAND)

    @property
    def command_changes(self) -> int:
        """How many times the last run changed a train's notch limit."""
        return int(self._commands["changes"].sum())

    def start(self, state: State) -> Callable[[], Any]:
        values = (self.margin_kw * KILO, self.slow_kmh * KMH, self.fast_kmh * KMH, self.interval_s)
        self._commands = np.zeros(len(state.trip_names), _COMMAND)
        self._commands["changed_s"] = -math.inf
        shapes = np.array([values], _SHAPES)
        return state.bind(_limit_notches, shapes, self._commands, *new_accounts(state))


@inlined
def _rising(value: float, full_at: float) -> float:
    """A grade that rises in a straight line from the lowest, at 0, to 1."""
    return 1.0 if max(value, 0.0) >= full_at else max(value / full_at, _LOWEST_GRADE)


@inlined
def _speed_grade(shapes: Record, speed_mps: float, notch_share: float) -> float:
    fastness = (speed_mps - shapes.slow_mps) / (shapes.fast_mps - shapes.slow_mps)
    need = 1.0 - (1.0 - _FAST_TRAIN_NEED) * min(max(fastness, 0.0), 1.0)
    return _rising(1.0 - need * (1.0 - notch_share), 1.0)


@inlined
def _interval_grade(shapes: Record, command: Record, time_s: float) -> float:
    """For any change of command. Squared, so that early changes are much less welcome."""
    return max(_rising(time_s - command.changed_s, shapes.interval_s) ** 2, _LOWEST_GRADE)


@inlined
def _give(command: Record, cut: int, time_s: float) -> None:
    if cut != command.cut:
        command.changes += command.changed_s != time_s  # a second look gives the same command
        command.cut, command.changed_s = cut, time_s


@inlined
def _best_notch(
    world: World, shapes: Record, command: Record, request: Record, left_w: float
) -> tuple[int, float]:
    """The winning notch, and the power that it adds to the train's idle power."""
    train = world.trains[request.slot]
    notches = world.stocks[train.stock].notches
    status = world.status[0]
    change_grade = _interval_grade(shapes, command, status.time_s)
    # A new command should also last: a margin that has shrunk twice running may go on shrinking.
    shrank_w = command.left_w - left_w if left_w < command.left_w < math.inf else 0.0
    periods = shapes.interval_s / status.period_s
    shrinks_w = min(shrank_w, command.shrank_w) * periods
    if status.times_asked == 0:
        command.left_w, command.shrank_w = left_w, shrank_w
    best_notch, best_w, best_score = 0, 0.0, 0.0
    for notch in range(notches - command.cut if status.times_asked else notches, -1, -1):
        score = _speed_grade(shapes, train.speed_mps, notch / notches)
        if notches - notch != command.cut:
            score = min(score, change_grade)
        if score <= best_score:
            continue
        added_w = 0.0
        if notch >= train.notch_limit:
            added_w = request.wanted_w - request.idle_w
        elif notch > 0:
            added_w = predicted_power_w(world, train, notch, math.inf) - request.idle_w
        if added_w > 0.0:
            fits = added_w <= left_w
            score = min(score, _rising(left_w - added_w, shapes.margin_w)) if fits else 0.0
            if notches - notch != command.cut:
                score = min(score, change_grade * _rising(left_w - added_w, shrinks_w))
        if score > best_score:
            best_notch, best_w, best_score = notch, added_w, score
    return best_notch, best_w


@inner
def _dispatch(
    world: World, shapes: Record, commands: Table, requests: Table, accounts: Table
) -> None:
    status = world.status[0]
    for index in range(len(accounts)):
        accounts[index].cap_w = world.feeders[index].cap_w
    count = open_accounts(world, requests, accounts)
    for index in range(count):
        slot = requests[index].slot
        requests[index].priority = (world.trains[slot].speed_mps + 1.0) * burden(
            world, accounts, slot
        )
    sort_by_priority(requests, count)
    for index in range(count):
        slot = requests[index].slot
        train = world.trains[slot]
        command = commands[train.trip]
        left_w = room_w(world, accounts, slot)
        notch, added_w = _best_notch(world, shapes, command, requests[index], left_w)
        spend(world, accounts, slot, added_w)
        _give(command, world.stocks[train.stock].notches - notch, status.time_s)
    for slot in range(status.trains):
        train = world.trains[slot]
        command = commands[train.trip]
        # A train that wants no traction is released, as soon as its driver can take a command.
        is_idle = train.traction_w == 0.0 and status.steps_per_act == 1
        if is_idle and status.time_s - command.changed_s >= shapes.interval_s:
            _give(command, 0, status.time_s)
        world.commands[slot].notch_limit = world.stocks[train.stock].notches - command.cut


@kernel
def _limit_notches(
    state: Handle, shapes: Table, commands: Table, requests: Table, accounts: Table
) -> None:
    _dispatch(state.world, shapes[0], commands, requests, accounts)
