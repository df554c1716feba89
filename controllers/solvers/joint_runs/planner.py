"""Run curves for several trains, planned together so that one's braking feeds another."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ....sim import Line, RunCurve, Stock
from ....sim.arrays import Table
from ....sim.railway.network import section_leg
from ....sim.units import HOUR_S, KMH, KWH
from ..checks import require
from ..run_curves.moves import POWER, piece_energy_j
from ..run_curves.planner import plan_run
from ..run_curves.plans import Plans, plans_of
from .timed_graph import ALL_MOVES, SECOND, Path, Runner, cheapest_paths

MOST_TRAINS = 8
# A run is cut into about this many moves, of whole seconds: alone, and with another train.
_FINE_MOVES, _COARSE_MOVES = 70, 14
_MOST_NODES = 3000
_MOST_ROUNDS = 4
_WORTH_J = 1e-3 * KWH


@dataclass(frozen=True)
class Departure:
    """A run over a forward section of a line, in at most `time_s`, that leaves at `offset_s`."""

    line: Line
    stock: Stock
    time_s: float
    section: int = 0
    offset_s: float = 0.0


@dataclass(frozen=True, eq=False)
class JointRuns:
    """Each train's curve, timed from its own departure, and what one feeder supplies to all."""

    curves: list[RunCurve]
    supplied_kwh: float
    alone_curves: list[RunCurve]
    alone_supplied_kwh: float
    """With each train on its own least-energy curve."""


def joint_runs(
    departures: Sequence[Departure], *, progress: Callable[[float], None] | None = None
) -> JointRuns:
    """The runs that need least energy from a feeder that they share. Signals are not looked at.

    Every train's auxiliaries draw from the first departure until the last train is due.
    """
    require(1 <= len(departures) <= MOST_TRAINS, f"give from 1 to {MOST_TRAINS} departures")
    require(all(abs(d.offset_s) <= HOUR_S for d in departures), "offset_s must be within an hour")
    plans = [plans_of(section_leg(d.line, d.stock, d.section)) for d in departures]
    alone = [plan_run(own, d.time_s) for own, d in zip(plans, departures, strict=True)]
    first_s, runners = min(d.offset_s for d in departures), []
    for own, departure, curve in zip(plans, departures, alone, strict=True):
        price_w = float(np.interp(departure.time_s, own.times_s, own.prices_w))
        leaves_s = departure.offset_s - first_s
        due_s = leaves_s + max(departure.time_s, curve.time_s, own.leg.min_time_s + 0.01)
        runners.append(Runner(own.leg, leaves_s, due_s, price_w))
    span_s = max(runner.due_s for runner in runners)
    edges_s = np.arange(math.ceil(span_s) + 1.0)
    auxiliary_w = sum(float(own.leg.stocks[0].auxiliary_w) for own in plans)
    feeder = _Feeder(runners, auxiliary_w * np.diff(edges_s.clip(max=span_s)))
    start = [_path_of(*each, edges_s) for each in zip(plans, alone, runners, strict=True)]

    starts, numbers = [(start, 1), (start, -1)], range(len(start))
    for pair in combinations(numbers, 2):
        a, b = (runners[number] for number in pair)
        if a.departure_s < b.due_s and b.departure_s < a.due_s and len(starts) < 5:
            starts.append((feeder.replanned(start, pair, _COARSE_MOVES), 1))
    best = start
    for done, (paths, order) in enumerate(starts, start=1):
        best = min(best, feeder.in_turn(paths, numbers[::order]), key=feeder.supplied_j)
        if progress is not None:
            progress(done / len(starts))
    curves = [
        curve if path is first else _curve_of(runner, path)
        for runner, curve, path, first in zip(runners, alone, best, start, strict=True)
    ]
    return JointRuns(curves, feeder.supplied_j(best) / KWH, alone, feeder.supplied_j(start) / KWH)


@dataclass(frozen=True)
class _Feeder:
    runners: Sequence[Runner]
    auxiliary_j: Table

    def supplied_j(self, paths: Sequence[Path]) -> float:
        return float(np.maximum(self.auxiliary_j + sum(p.net_j for p in paths), 0.0).sum())

    def replanned(self, paths: list[Path], group: Sequence[int], moves: int) -> list[Path]:
        """The paths, with those of a group planned anew beside the others."""
        others = sum(path.net_j for number, path in enumerate(paths) if number not in group)
        runners = [self.runners[number] for number in group]
        move_s = max(round(max(r.due_s - r.departure_s for r in runners) / moves), 1)
        kinds = ALL_MOVES if len(group) == 1 else ALL_MOVES[:3]
        found = cheapest_paths(runners, self.auxiliary_j + others, move_s, _MOST_NODES, kinds)
        changed = dict(zip(group, found, strict=True))
        return [changed.get(number, path) for number, path in enumerate(paths)]

    def in_turn(self, paths: list[Path], order: Sequence[int]) -> list[Path]:
        """Plan each train anew beside the others' runs, until none can gain."""
        unmoved = 0
        for number in list(order) * _MOST_ROUNDS:
            tried = self.replanned(paths, [number], _FINE_MOVES)
            if self.supplied_j(tried) < self.supplied_j(paths) - _WORTH_J:
                paths, unmoved = tried, 0
            if (unmoved := unmoved + 1) == len(order):
                break
        return paths


def _path_of(plans: Plans, curve: RunCurve, runner: Runner, edges_s: Table) -> Path:
    """A run curve's energies, second by second."""
    own_s = curve.times_s + runner.departure_s
    times_s = np.union1d(own_s, edges_s.clip(own_s[0], own_s[-1]))
    speeds_mps = np.interp(times_s, own_s, curve.speeds_kmh * KMH)
    lengths_m = np.diff(times_s) * 0.5 * (speeds_mps[:-1] + speeds_mps[1:])
    stages = np.searchsorted(plans.stages["end_m"][:-1], np.cumsum(lengths_m) - 0.5 * lengths_m)
    stock, seconds = plans.leg.stocks[0], np.zeros(len(edges_s) - 1, SECOND)
    for piece in np.flatnonzero(lengths_m > 1e-9):
        stage, ends_mps = plans.stages[stages[piece]], speeds_mps[piece : piece + 2]
        drawn, offered = piece_energy_j(stock, stage, 0.0, POWER, lengths_m[piece], *ends_mps)
        second = seconds[min(int(times_s[piece]), len(seconds) - 1)]
        second.drawn_j, second.offered_j = second.drawn_j + drawn, second.offered_j + offered
    return Path(seconds, float(own_s[-1]))


def _curve_of(runner: Runner, path: Path) -> RunCurve:
    seconds = path.seconds[math.floor(runner.departure_s) : math.ceil(path.arrival_s)]
    ends_s = np.minimum(
        math.floor(runner.departure_s) + 1.0 + np.arange(len(seconds)), path.arrival_s
    )
    samples = (ends_s - runner.departure_s, seconds["position_m"], seconds["speed_mps"])
    times_s, positions_m, speeds_mps = (np.append(0.0, column) for column in samples)
    return replace(
        runner.leg.run_curve(times_s, positions_m, speeds_mps, 0.0, 0.0),
        traction_kwh=float(seconds["drawn_j"].sum() / KWH),
        regen_kwh=float(seconds["offered_j"].sum() / KWH),
    )
