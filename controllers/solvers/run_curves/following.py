"""Runs that follow the switching speeds from any point and speed, off the graph's nodes.

A leg's plans go from the fastest to the slowest. A `pace` counts along them, and a fraction blends
two neighbours, so that every running time in between can be met. Here `bands` has a row for
each stage of each plan in turn.
"""

import math

from ....sim.arrays import Record, Table, record
from ....sim.toolkit import inlined, inner, kernel
from .moves import BRAKE, COAST, POWER, cross, piece_energy_j, recalled_end_m2ps2
from .search import HIGH, LOW

# A point of a run. `move` and `stage` are those of the piece that ends there.
POINT = record(position_m=float, speed_mps=float, time_s=float, move=int, stage=int)
# Where a run starts, and what came of it.
RUN = record(
    position_m=float,
    speed_mps=float,
    load_kg=float,
    pace=float,
    time_s=float,
    points=int,
    # For a train that is being driven along it.
    call=int,
    point=int,  # the last one passed
    started_s=float,
    aim_s=float,
)


def most_points(stages: int) -> int:
    """How many points a run can have."""
    return 2 * stages + 1


@inlined
def _mark(
    point: Record, position_m: float, speed_mps: float, time_s: float, move: int, stage: int
) -> None:
    point.position_m, point.speed_mps, point.time_s = position_m, speed_mps, time_s
    point.move, point.stage = move, stage


@inner
def follow(stock: Record, stages: Table, bands: Table, run: Record, points: Table) -> None:
    """Fill in the points and the time of a run at its pace. A stall takes for ever."""
    plan = min(int(run.pace), len(bands) // len(stages) - 2)
    quick, slow = bands[plan * len(stages) :], bands[(plan + 1) * len(stages) :]
    blend = run.pace - plan
    position_m, speed_mps, time_s, count = run.position_m, run.speed_mps, 0.0, 1
    _mark(points[0], position_m, speed_mps, 0.0, COAST, 0)
    for index in range(len(stages)):
        stage = stages[index]
        if stage.end_m <= position_m:
            continue
        low_mps = quick[index, LOW] + blend * (slow[index, LOW] - quick[index, LOW])
        high_mps = quick[index, HIGH] + blend * (slow[index, HIGH] - quick[index, HIGH])
        coasted = pushed = recalled_end_m2ps2(
            stock, stage, run.load_kg, position_m, speed_mps, COAST
        )
        if not low_mps * low_mps <= coasted <= high_mps * high_mps:
            move = POWER if coasted < low_mps * low_mps else BRAKE
            pushed = recalled_end_m2ps2(stock, stage, run.load_kg, position_m, speed_mps, move)
        way = cross(stage, position_m, speed_mps, low_mps, high_mps, (pushed, coasted, pushed))
        _mark(points[count], way.knee_m, way.knee_mps, time_s + way.knee_s, way.first, index)
        position_m, speed_mps, time_s = stage.end_m, way.end_mps, time_s + way.time_s
        count += 1
        if way.knee_s < way.time_s:
            _mark(points[count], position_m, speed_mps, time_s, way.second, index)
            count += 1
        if time_s == math.inf:
            break
    run.time_s, run.points = time_s, count


@inner
def meet_time(
    stock: Record,
    stages: Table,
    bands: Table,
    run: Record,
    points: Table,
    time_s: float,
    tolerance_s: float,
    slope_s: float,
) -> None:
    """Find the pace that takes `time_s`, or the nearest there is, by a bracketed secant search.

    It starts from the run's own pace, with `slope_s` as a guess of the time per unit of pace.
    """
    slowest = len(bands) // len(stages) - 1.0
    quick, slow = -1.0, slowest + 1.0  # outside the plans, until a run bears them out
    last_pace, last_late_s = 0.0, math.inf
    for attempt in range(60):
        follow(stock, stages, bands, run, points)
        pace, late_s = run.pace, run.time_s - time_s
        if abs(late_s) <= tolerance_s or pace == (0.0 if late_s > 0.0 else slowest):
            return
        if late_s < 0.0:
            quick = pace
        else:
            slow = pace
        if slow - quick < 1e-7:
            break
        if last_late_s < math.inf:
            slope_s = (late_s - last_late_s) / (pace - last_pace)
        last_pace, last_late_s = pace, late_s
        pace = pace - late_s / slope_s if slope_s > 0.0 else math.nan
        pace = 0.0 if pace < 0.0 else slowest if pace > slowest else pace
        if not quick < pace < slow or attempt % 5 == 4:
            pace = min(max(0.5 * (quick + slow), 0.0), slowest)
        run.pace = pace
    run.pace = max(quick, 0.0)
    follow(stock, stages, bands, run, points)


@inlined
def _energy_j(stock: Record, stages: Table, run: Record, points: Table) -> tuple[float, float]:
    drawn_j = offered_j = 0.0
    for index in range(1, run.points):
        start, end = points[index - 1], points[index]
        length_m, stage = end.position_m - start.position_m, stages[end.stage]
        piece = piece_energy_j(
            stock, stage, run.load_kg, end.move, length_m, start.speed_mps, end.speed_mps
        )
        drawn_j, offered_j = drawn_j + piece[0], offered_j + piece[1]
    return drawn_j, offered_j


@kernel
def make_runs(
    stocks: Table,
    stages: Table,
    bands: Table,
    runs: Table,
    points: Table,
    energies_j: Table,
) -> None:
    """Make each run: in its time if it has one, or else at its pace. `points` keeps the last."""
    for index in range(len(runs)):
        run = runs[index]
        if run.time_s > 0.0:
            meet_time(stocks[0], stages, bands, run, points, run.time_s, 1e-4, 1.0)
        else:
            follow(stocks[0], stages, bands, run, points)
        energies_j[index, 0], energies_j[index, 1] = _energy_j(stocks[0], stages, run, points)
