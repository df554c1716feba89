"""From published times, which are rounded and have no dwells, to times that a train can keep.

A trip's events are its arrivals and departures in turn. Each has a window in which it still rounds
to the published time. A linear programme places them; as it only bounds differences by whole
seconds, its solution is in whole seconds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from ...controllers.solvers.highs import milp
from ...sim.arrays import Table

USUAL_DWELL_S = 25
LEAST_DWELL_S = 15
LEAST_SUPPLEMENT = 1.04
_USUAL_SUPPLEMENT = 1.1
_FEWEST_DWELLS, _MOST_SHARE, _NEARLY_ALL_SHARE = 4, 0.75, 0.95

# The cost of each second by which an aim is missed. The cheapest aim gives way first.
_EARLY, _CROSSING, _LATE, _ARRIVAL_OUTSIDE = 4000.0, 3000.0, 1000.0, 200.0
_NO_RESERVE, _MOVED_START, _SHORT_DWELL, _UNEVEN_RUN, _LONG_DWELL = 8.0, 5.0, 3.0, 1.0, 0.5
_MOVED = 0.001


class Published(NamedTuple):
    """A trip's times from its first, and how far each may move and still round to the same."""

    times_s: Table
    earlier_s: Table
    later_s: Table


def rounding_s(trips_s: Sequence[Table]) -> int:
    """How far a true time may be from a published one, judged by the unit that times are in.

    Some feeds round the departures or the arrivals alone, and put the others a fixed dwell away.
    """
    every_s = np.concatenate([times_s - np.nanmin(times_s[:, 1]) for times_s in trips_s])
    samples_s = [every_s]
    inner_s = np.concatenate([times_s[1:-1] for times_s in trips_s])
    dwells_s = np.diff(inner_s[~np.isnan(inner_s[:, 0])])
    if len(dwells_s) >= _FEWEST_DWELLS and np.mean(dwells_s == np.median(dwells_s)) > _MOST_SHARE:
        samples_s += [inner_s[:, 0], inner_s[:, 1]]
    for unit_s in (60, 30):
        if any(np.mean(s[~np.isnan(s)] % unit_s == 0) > _NEARLY_ALL_SHARE for s in samples_s):
            return unit_s // 2 - 1
    return 0


def published(times_s: Table, slack_s: int, is_tied: tuple[bool, bool]) -> Published:
    """The windows of a trip, whose start and end may be tied to its train's other trips."""
    earlier_s = np.where(np.isnan(times_s), np.inf, slack_s)
    later_s = earlier_s.copy()
    if not slack_s:
        # One exact time at a call is the departure, except at the end of the trip.
        has_no_dwell = times_s[:, 0] == times_s[:, 1]
        earlier_s[:-1, 0][has_no_dwell[:-1]] = np.inf
        later_s[-1, 1] = np.inf if has_no_dwell[-1] else later_s[-1, 1]
    if is_tied[0]:
        earlier_s[0, 1] = 0
    if is_tied[1]:
        later_s[-1, 0] = 0
    return Published(times_s.ravel(), earlier_s.ravel(), later_s.ravel())


def _windows_s(trip: Published) -> tuple[Table, Table]:
    times_s = np.nan_to_num(trip.times_s)
    return times_s - trip.earlier_s, times_s + trip.later_s


def _gaps_s(dwells_s: Table, runs_s: Table) -> Table:
    gaps_s = np.empty(len(dwells_s) + len(runs_s))
    gaps_s[::2], gaps_s[1::2] = dwells_s, runs_s
    return gaps_s


def _least_gaps_s(trip: Published, runs_s: Table) -> Table:
    given_s = np.diff(trip.times_s)[::2]
    dwells_s = np.where(given_s > 0, np.minimum(given_s, LEAST_DWELL_S), LEAST_DWELL_S)
    dwells_s[[0, -1]] = 0
    return _gaps_s(dwells_s, np.ceil(runs_s))


def lateness_s(trip: Published, fastest_s: Table) -> float:
    """The furthest that a train with a small reserve must fall behind a trip's times."""
    earliest_s, latest_s = _windows_s(trip)
    elapsed_s = np.append(0, np.cumsum(_least_gaps_s(trip, fastest_s * LEAST_SUPPLEMENT)))
    soonest_s = np.maximum.accumulate(earliest_s - elapsed_s) + elapsed_s
    # Over a whole trip the rounding evens out, so it must not be what makes the train fit.
    overall_s = elapsed_s[-2] - elapsed_s[1] - (trip.times_s[-2] - trip.times_s[1])
    return float(np.fmax(np.max(soonest_s - latest_s, initial=0), overall_s))


def outside_s(trip: Published, times_s: Table) -> Table:
    """How far each event is from its published time if it is outside its window, else 0."""
    earliest_s, latest_s = _windows_s(trip)
    return np.where((times_s < earliest_s) | (times_s > latest_s), times_s - trip.times_s, 0)


class _Floor(NamedTuple):
    """Rows of `matrix @ times` that should reach `bound`, at a price for each second short."""

    matrix: sparse.csr_array
    bound: Table
    price: Table | float


def runnable(trip: Published, fastest_s: Table, crossings_s: Table | None = None) -> Table:
    """Times with a dwell at each call and an even reserve on each run, within the windows.

    A trip that has its dwells and can be run is left as it is. `crossings_s` gives the latest time
    of some arrivals and the earliest of some departures, with NaN at the other events.
    """
    given_s, runs_s = np.diff(trip.times_s)[::2], np.diff(trip.times_s)[1::2]
    if crossings_s is None and (given_s[1:-1] > 0).all() and (runs_s >= fastest_s).all():
        return trip.times_s
    size = len(trip.times_s)
    each = sparse.csr_array(sparse.eye_array(size))
    gaps = each[1:] - each[:-1]
    dwells_s = np.where(given_s > 0, given_s, USUAL_DWELL_S)
    earliest_s, latest_s = _windows_s(trip)
    is_inner_arrival = (np.arange(size) % 2 == 0) & (np.arange(size) < size - 2)
    moved = np.where(np.arange(size) == 1, _MOVED_START, _MOVED)
    floors = [
        _Floor(each, earliest_s, np.where(is_inner_arrival, _ARRIVAL_OUTSIDE, _EARLY)),
        _Floor(-each, -latest_s, np.where(is_inner_arrival, _ARRIVAL_OUTSIDE, _LATE)),
        _Floor(gaps[1::2], np.ceil(fastest_s * LEAST_SUPPLEMENT), _NO_RESERVE),
        _Floor(gaps[::2], dwells_s, _SHORT_DWELL),
        _Floor(gaps[1::2], _even_runs_s(trip, dwells_s, fastest_s), _UNEVEN_RUN),
        _Floor(-gaps[::2], -dwells_s, _LONG_DWELL),
        _Floor(each, trip.times_s, moved),
        _Floor(-each, -trip.times_s, moved),
    ]
    if crossings_s is not None:
        floors.append(_Floor(-each[::2], -crossings_s[::2], _CROSSING))
        floors.append(_Floor(each[1::2], crossings_s[1::2], _CROSSING))
    return _cheapest(gaps, _least_gaps_s(trip, fastest_s), floors)


def _even_runs_s(trip: Published, dwells_s: Table, fastest_s: Table) -> Table:
    """Running times with the same share of reserve, which fill the time that the trip has."""
    spare_s = trip.times_s[-2] - trip.times_s[1] - dwells_s[1:-1].sum()
    factor = _USUAL_SUPPLEMENT if np.isnan(spare_s) else spare_s / fastest_s.sum()
    return np.round(fastest_s * factor)


def _cheapest(gaps: sparse.csr_array, least_s: Table, floors: Sequence[_Floor]) -> Table:
    bounds = np.concatenate([floor.bound for floor in floors])
    prices = np.concatenate([np.broadcast_to(f.price, f.bound.shape) for f in floors])
    kept = np.flatnonzero(np.isfinite(bounds))
    soft = sparse.csr_array(sparse.vstack([floor.matrix for floor in floors]))[kept]
    matrix = sparse.block_array([[gaps, None], [soft, sparse.eye_array(len(kept))]])
    size = len(least_s) + 1
    lowest = np.append(np.full(size, -np.inf), np.zeros(len(kept)))
    solution = milp(
        np.append(np.zeros(size), prices[kept]),
        constraints=LinearConstraint(matrix, np.append(least_s, bounds[kept])),  # pyright: ignore
        bounds=Bounds(lowest),  # pyright: ignore
    )
    return solution.x[:size].round()
