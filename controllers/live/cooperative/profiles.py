"""The energy and the power of a run in any time, between the runs that are tabulated."""

from typing import NamedTuple

from ....sim.arrays import Table
from ....sim.toolkit import inlined, inner
from .layout import Cooperation


class Runs(NamedTuple):
    """A leg's profiles for the nearest load, and how much longer they take with the real one."""

    profiles: Table
    longer_s: float


@inlined
def runs_of(tables: Cooperation, leg: int, load_kg: float) -> Runs:
    by_load = tables.profiles[leg]
    if len(by_load) == 1:
        return Runs(by_load[0], 0.0)
    steps = load_kg / tables.load_steps_kg[leg]
    below, nearest = min(int(steps), len(by_load) - 2), min(int(steps + 0.5), len(by_load) - 1)
    step_s = by_load[below + 1, 0].time_s - by_load[below, 0].time_s
    return Runs(by_load[nearest], (steps - nearest) * step_s)


@inlined
def least_time_s(runs: Runs) -> float:
    return runs.profiles[0].time_s + runs.longer_s


@inlined
def _between(runs: Runs, time_s: float) -> tuple[int, float]:
    """The profile just quicker than a time, and how far the time lies towards the next."""
    profiles, index = runs.profiles, 0
    time_s -= runs.longer_s
    while index < len(profiles) - 2 and profiles[index + 1].time_s < time_s:
        index += 1
    apart_s = max(profiles[index + 1].time_s - profiles[index].time_s, 1e-9)
    return index, min(max((time_s - profiles[index].time_s) / apart_s, 0.0), 1.0)


@inlined
def net_energy_j(runs: Runs, time_s: float, credit: float) -> float:
    """What the run draws, less `credit` times what it returns."""
    index, share = _between(runs, time_s)
    quick, slow = runs.profiles[index], runs.profiles[index + 1]
    quick_j = quick.drawn_j - credit * quick.offered_j
    return quick_j + share * (slow.drawn_j - credit * slow.offered_j - quick_j)


@inlined
def time_at_price_s(runs: Runs, price_w: float, credit: float) -> float:
    """The running time with the least net energy plus `price_w` for each second."""
    best_s = least_j = 0.0
    for index in range(len(runs.profiles)):
        profile = runs.profiles[index]
        cost_j = profile.drawn_j - credit * profile.offered_j + price_w * profile.time_s
        if index == 0 or cost_j < least_j:
            best_s, least_j = profile.time_s, cost_j
    return best_s + runs.longer_s


@inlined
def _add_seconds(
    into_w: Table, first: int, end: int, own_w: Table, origin: int, weight: float
) -> None:
    """Add to these seconds a power that begins in second `origin`. Slices let it be vectorised."""
    if weight > 0.0 and first < end:
        target_w, source_w = into_w[first:end], own_w[first - origin :]
        for index in range(len(target_w)):
            target_w[index] += weight * source_w[index]


@inner
def add_run(
    powers_w: Table,
    runs: Runs,
    leave_s: float,
    time_s: float,
    weights: tuple[float, float],
    into_w: Table,
) -> None:
    """Add a run's power to `into_w`, by second. Its first and second halves each have a weight.

    The first half is timed from the departure and the second from the arrival, so that braking
    falls in the right seconds whatever the running time.
    """
    index, share = _between(runs, time_s)
    start, end = round(leave_s), round(leave_s + time_s)
    middle = (start + end) // 2
    for side in range(2):
        profile, part = runs.profiles[index + side], share if side else 1.0 - share
        own_w = powers_w[profile.first_second : profile.first_second + profile.seconds]
        first, last = max(start, 0), min(middle, start + len(own_w), len(into_w))
        _add_seconds(into_w, first, last, own_w, start, part * weights[0])
        origin = end - round(profile.time_s)
        first, last = max(middle, origin, 0), min(end, len(into_w))
        _add_seconds(into_w, first, last, own_w, origin, part * weights[1])
