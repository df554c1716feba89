"""A leg cut into short stages, and the ways in which a train can cross one."""

import math
from typing import NamedTuple

import numpy as np

from ....sim.arrays import Record, Table, record
from ....sim.railway.leg import Leg
from ....sim.toolkit import (
    NEAR_M2PS2,
    ceiling_m2ps2,
    drawn_j,
    electric_brake_n,
    full_traction_n,
    inlined,
    line_resistance_n,
    offered_j,
    running_resistance_n,
)

# HOLD is part traction. BRAKE is the electric brake alone. LIMIT follows the speed ceiling.
POWER, HOLD, COAST, BRAKE, LIMIT = range(5)

STAGE = record(
    start_m=float,
    end_m=float,
    line_n_per_kg=float,  # gravity and curves
    air_factor=float,
    end_ceiling_m2ps2=float,
    ceiling_slope_mps2=float,
    # By move, the last answer of `recalled_end_m2ps2`, and what it was for.
    last_starts_mps=(float, LIMIT),
    last_loads_kg=(float, LIMIT),
    last_ends_m2ps2=(float, LIMIT),
)

# A stage takes about this long at full speed, so stages are shortest where speed changes most.
STAGE_S = 1.0
_MOST_TIMED_STAGES = 3000


class Crossing(NamedTuple):
    """A stage crossed in one or two pieces of constant acceleration, which meet at the knee."""

    first: int
    second: int
    knee_m: float
    knee_mps: float
    end_mps: float
    knee_s: float
    time_s: float  # infinity if the train stalls


def stages_of(leg: Leg) -> Table:
    """The leg's segments, each cut into stages."""
    segments, fastest = leg.segments, leg.fastest
    edges_m = np.append(segments["start_m"], leg.length_m)
    edges_s = np.interp(edges_m, fastest.positions_m, fastest.times_s)
    stage_s = min(max(STAGE_S, fastest.time_s / _MOST_TIMED_STAGES), fastest.time_s / 40)
    counts = np.maximum(np.ceil(np.diff(edges_s) / stage_s), 1).astype(int)
    firsts = np.append(0, np.cumsum(counts))
    times_s = np.interp(np.arange(firsts[-1] + 1), firsts, edges_s)
    cuts_m = np.interp(times_s, fastest.times_s, fastest.positions_m)
    cuts_m[firsts] = edges_m
    parents = np.repeat(segments, counts).view(np.recarray)
    stages = np.zeros(len(parents), STAGE)
    stages["start_m"], stages["end_m"] = cuts_m[:-1], cuts_m[1:]
    stages["line_n_per_kg"] = line_resistance_n(parents, 0.5 * (cuts_m[:-1] + cuts_m[1:]), 1.0)
    stages["end_ceiling_m2ps2"] = np.maximum(ceiling_m2ps2(parents, cuts_m[1:]), 0.0)
    stages["end_ceiling_m2ps2"][-1] = 0.0
    stages["ceiling_slope_mps2"] = parents.ceiling_slope_mps2
    stages["last_starts_mps"] = math.nan
    stages["air_factor"] = parents.air_factor
    return stages


@inlined
def _drag_n(stock: Record, stage: Record, load_kg: float, speed_mps: float) -> float:
    line_n = stage.line_n_per_kg * (stock.mass_kg + load_kg)
    return running_resistance_n(stock, speed_mps, stage.air_factor) + line_n


@inlined
def end_m2ps2(
    stock: Record, stage: Record, load_kg: float, length_m: float, speed_mps: float, move: int
) -> float:
    """The squared speed after a whole move, with the forces taken at its mean speed."""
    inertia_kg = stock.inertia_kg + load_kg
    per_n, mean_mps, squared = 2.0 * length_m / inertia_kg, speed_mps, 0.0
    for attempt in range(2 if move == COAST else 3):
        if attempt > 0:
            mean_mps = 0.5 * (speed_mps + math.sqrt(max(squared, 0.0)))
        drag_n, force_n = _drag_n(stock, stage, load_kg, mean_mps), 0.0
        if move == POWER:
            force_n = full_traction_n(stock, mean_mps, inertia_kg, drag_n)
        elif move == BRAKE:
            comfortable_n = max(inertia_kg * stock.max_deceleration_mps2 - drag_n, 0.0)
            force_n = -min(electric_brake_n(stock, mean_mps), comfortable_n)
        squared = speed_mps * speed_mps + per_n * (force_n - drag_n)
    return squared


@inlined
def recalled_end_m2ps2(
    stock: Record, stage: Record, load_kg: float, position_m: float, speed_mps: float, move: int
) -> float:
    """`end_m2ps2` from a position. Runs at different paces cross many stages alike."""
    is_whole = position_m == stage.start_m
    is_alike = stage.last_starts_mps[move] == speed_mps and stage.last_loads_kg[move] == load_kg
    if is_whole and is_alike:
        return stage.last_ends_m2ps2[move]
    squared = end_m2ps2(stock, stage, load_kg, stage.end_m - position_m, speed_mps, move)
    if is_whole:
        stage.last_starts_mps[move], stage.last_loads_kg[move] = speed_mps, load_kg
        stage.last_ends_m2ps2[move] = squared
    return squared


@inlined
def cross(
    stage: Record,
    position_m: float,
    speed_mps: float,
    low_mps: float,
    high_mps: float,
    ends: tuple[float, float, float],
) -> Crossing:
    """Cross the rest of a stage: power up to `low_mps`, brake down to `high_mps`, else coast.

    `ends` are the squared speeds after powering, coasting and braking all the way.
    """
    powered, coasted, braked = ends
    length_m, ceiling = stage.end_m - position_m, stage.end_ceiling_m2ps2
    start, low, high = speed_mps * speed_mps, min(low_mps * low_mps, ceiling), high_mps * high_mps
    first, second, share, knee = COAST, COAST, 1.0, 0.0
    end = coasted
    if coasted < low:
        first, end, unaided = POWER, min(powered, low), max(start, coasted)
        if unaided + NEAR_M2PS2 < low < powered:
            share = (low - unaided) / (powered - unaided)
            second, knee = (COAST if coasted > start else HOLD), start + share * (powered - start)
        elif low < powered:
            first = HOLD
    elif high < min(coasted, ceiling - NEAR_M2PS2):
        first, end = BRAKE, max(braked, high)
        if braked < high < min(start, coasted) - NEAR_M2PS2:
            first, second, share = COAST, BRAKE, (high - braked) / (coasted - braked)
            knee = start + share * (coasted - start)
            if knee > ceiling - stage.ceiling_slope_mps2 * length_m * (1.0 - share):
                first, share = BRAKE, 1.0
    if end > ceiling:
        room = ceiling - stage.ceiling_slope_mps2 * length_m - start
        if room > NEAR_M2PS2:
            second, share = LIMIT, room / (room + end - ceiling)
            knee = start + share * (end - start)
        else:
            first = LIMIT
        end = ceiling
    if end < 0.0 or start + end == 0.0:
        return Crossing(first, second, stage.end_m, 0.0, 0.0, math.inf, math.inf)
    end_mps = math.sqrt(end)
    if share >= 1.0:
        time_s = 2.0 * length_m / (speed_mps + end_mps)
        return Crossing(first, second, stage.end_m, end_mps, end_mps, time_s, time_s)
    knee_mps = math.sqrt(knee)
    knee_s = 2.0 * share * length_m / (speed_mps + knee_mps)
    time_s = knee_s + 2.0 * (1.0 - share) * length_m / (knee_mps + end_mps)
    return Crossing(first, second, position_m + share * length_m, knee_mps, end_mps, knee_s, time_s)


@inlined
def piece_energy_j(
    stock: Record,
    stage: Record,
    load_kg: float,
    move: int,
    length_m: float,
    start_mps: float,
    end_mps: float,
) -> tuple[float, float]:
    """The energy drawn, and the energy offered, over a piece of constant acceleration."""
    if move == COAST:
        return 0.0, 0.0
    mean_mps = 0.5 * (start_mps + end_mps)
    work_j = (stock.inertia_kg + load_kg) * mean_mps * (end_mps - start_mps)
    work_j += _drag_n(stock, stage, load_kg, mean_mps) * length_m
    if work_j >= 0.0:
        return drawn_j(stock, work_j), 0.0
    return 0.0, offered_j(stock, min(-work_j, electric_brake_n(stock, mean_mps) * length_m))
