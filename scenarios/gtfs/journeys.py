"""The trips of one day as the feed publishes them, over stations instead of stops."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ...sim import InputError
from ...sim.arrays import Table
from ...sim.clock import LATEST_S, format_clock
from ...sim.railway.timetable import MOST_CALLS
from ...sim.units import DAY_S
from ..formats.gtfs_feed import Feed, Frame
from ..formats.gtfs_rows import Rows
from ..formats.tables.cells import as_clock
from .catalogue import Catalogue
from .places import Place, Places
from .report import Change, ImportReport

_NO_BOARDING, _ESTIMATED = 1, 0


@dataclass(eq=False)
class Journey:
    """A trip. The arrays have a row for each place, with NaN where the feed is silent."""

    name: str
    route: str
    block: str
    shape: str
    places: tuple[Place, ...]
    times_s: Table
    """Arrival and departure."""
    along: Table
    """shape_dist_traveled, in the feed's unit, on arrival and on departure."""
    stops: Table
    """False where the train only passes."""
    platforms: frozenset[str]
    """The ids of its stops."""

    @property
    def calls(self) -> tuple[str, ...]:
        return tuple(p.name for p, stops in zip(self.places, self.stops, strict=True) if stops)


def read_journeys(
    catalogue: Catalogue, trips: Frame, places: Places, report: ImportReport
) -> list[Journey]:
    """The journeys of some rows of trips.txt, repeated as frequencies.txt says."""
    feed = catalogue.feed
    rows = _stop_times(feed, set(trips["trip_id"]), places)
    stop_ids = rows["stop_id"].to_numpy()
    indices = rows.groupby("trip_id", sort=False).indices
    runs = catalogue.frequencies.run_count
    if sum(runs(name) * len(at) for name, at in indices.items()) > MOST_CALLS:
        raise InputError(f"{feed.path}: more than the limit of {MOST_CALLS:,} calls at stations")
    patterns = dict.fromkeys(tuple(stop_ids[at]) for at in indices.values() if len(at) > 1)
    place_of = places.group(patterns, report)
    times_s = rows[["arrival_time", "departure_time"]].to_numpy()
    times_s = np.where(np.isnan(times_s), times_s[:, ::-1], times_s).round()
    along = rows["shape_dist_traveled"].to_numpy()
    is_closed = (rows["pickup_type"] == _NO_BOARDING) & (rows["drop_off_type"] == _NO_BOARDING)
    stops = ~is_closed.to_numpy() | (times_s[:, 1] > times_s[:, 0])
    is_estimate = (rows["timepoint"] == _ESTIMATED).to_numpy()

    journeys = []
    for name, route, _, block, shape in trips.itertuples(index=False):
        at = indices.get(name, [])
        visited = tuple(place_of[stop_id] for stop_id in stop_ids[at]) if len(at) > 1 else ()
        if len(set(visited)) < 2:
            report.left_out.append(Change(name, "stop_times.txt gives it under two stations"))
        elif np.isnan(times_s[at]).all():
            report.left_out.append(Change(name, "stop_times.txt gives it no times"))
        else:
            twice = np.column_stack([along[at], along[at]])
            arrays = times_s[at], twice, stops[at]
            journey = Journey(name, route, block, shape, visited, *arrays, frozenset(stop_ids[at]))
            _mend_times(journey, report)
            _forget_estimates(journey, is_estimate[at])
            _join_repeats(journey, report)
            starts_s = catalogue.frequencies.starts_s(name, report)
            journeys += _runs(journey, starts_s) if starts_s else [journey]
    if not journeys:
        raise InputError(
            f"{feed.source('stop_times')}: no trip of these routes has two timed stops"
        )
    return journeys


def _stop_times(feed: Feed, trip_ids: set[str], places: Places) -> Frame:
    required = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
    optional = ("shape_dist_traveled", "pickup_type", "drop_off_type", "timepoint")
    rows = Rows(feed, "stop_times", required, optional, only=trip_ids, most_rows=MOST_CALLS)
    rows.refuse_empty("stop_id", "stop_sequence")
    strangers = [stop_id for stop_id in rows["stop_id"].unique() if stop_id not in places]
    rows.refuse(
        rows["stop_id"].isin(strangers),
        lambda row: f"stop_id {rows['stop_id'][row]!r} is not in stops.txt",
    )
    frame = rows.frame.assign(
        **{key: rows.numbers(key) for key in ("stop_sequence", *optional)},
        **{key: rows.parsed(key, as_clock) for key in required[3:]},
    )
    rows.refuse(
        frame.duplicated(["trip_id", "stop_sequence"]),
        lambda row: f"trip {rows['trip_id'][row]!r} has this stop_sequence twice",
    )
    rows.require()
    return frame.iloc[np.lexsort((frame["stop_sequence"], pd.factorize(frame["trip_id"])[0]))]


def _forget_estimates(journey: Journey, is_estimate: Table) -> None:
    """Times that the feed marks as estimates are free to move, but for the first and the last."""
    timed = np.flatnonzero(~np.isnan(journey.times_s[:, 0]))[1:-1]
    journey.times_s[timed[is_estimate[timed]]] = np.nan


def _mend_times(journey: Journey, report: ImportReport) -> None:
    """Put times after midnight past 24:00, and drop the fewest times that leave the rest rising."""
    flat_s = journey.times_s.reshape(-1)
    known = np.flatnonzero(~np.isnan(flat_s))
    first_s, last_s = flat_s[known[[0, -1]]]
    # Some feeds write 00:00:00 at a stop that has no time.
    is_zero = (flat_s[known] == 0) & (0 < first_s <= last_s)
    wrapped = known[(flat_s[known] < first_s - DAY_S / 2) & ~is_zero]
    if wrapped.size:
        flat_s[wrapped] += DAY_S
        report.changes.append(Change(journey.name, "times after midnight were put past 24:00"))
    timed = known[~is_zero]
    backwards = np.setdiff1d(known, timed[_longest_ordered(flat_s[timed])])
    if backwards.size:
        place = journey.places[backwards[0] // 2].name
        change = f"time runs backwards at {place!r}; such times were worked out afresh"
        report.changes.append(Change(journey.name, change))
        flat_s[backwards] = np.nan
        journey.times_s = np.where(
            np.isnan(journey.times_s), journey.times_s[:, ::-1], flat_s.reshape(-1, 2)
        )


def _longest_ordered(times_s: Table) -> Table:
    """The indices of the longest series that never falls. Of equals, the shortest in time."""
    if (np.diff(times_s) >= 0).all():
        return np.arange(len(times_s))
    # A series scores one for each time, less a fraction for the time that it spans.
    scores, before = np.ones(len(times_s)), np.full(len(times_s), -1)
    for index in range(1, len(times_s)):
        gaps_s = times_s[index] - times_s[:index]
        through = np.where(gaps_s >= 0, scores[:index] + 1 - gaps_s / (2 * LATEST_S), 0.0)
        if through.any():
            scores[index], before[index] = through.max(), through.argmax()
    series = [scores.argmax()]
    while before[series[-1]] >= 0:
        series.append(before[series[-1]])
    return np.array(series[::-1])


def _join_repeats(journey: Journey, report: ImportReport) -> None:
    """Make one call of several in a row at one station, as where a train reverses."""
    is_new = np.array([True, *(one is not other for one, other in pairwise(journey.places))])
    if not is_new.all():
        place = journey.places[int(np.argmin(is_new))].name
        report.changes.append(Change(journey.name, f"two calls in a row at {place!r} joined", True))
        firsts = np.flatnonzero(is_new)
        journey.places = tuple(journey.places[index] for index in firsts)
        journey.stops = np.logical_or.reduceat(journey.stops, firsts)
        for key in ("times_s", "along"):
            values = getattr(journey, key)
            ends = np.fmin.reduceat(values[:, 0], firsts), np.fmax.reduceat(values[:, 1], firsts)
            setattr(journey, key, np.column_stack(ends))
    journey.stops[[0, -1]] = True
    # A train that comes back to where it last called has stopped to turn on the way.
    if any(one == other for one, other in pairwise(journey.calls)) or (
        np.isnan(journey.times_s[journey.stops]).all()
    ):
        journey.stops[:] = True


def _runs(journey: Journey, starts_s: Sequence[int]) -> Iterator[Journey]:
    first_s = np.nanmin(journey.times_s[:, 1])
    for start_s in starts_s:
        name = f"{journey.name}@{format_clock(start_s)}"
        yield replace(journey, name=name, block="", times_s=journey.times_s + (start_s - first_s))
