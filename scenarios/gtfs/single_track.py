"""Single track, and its passing places, from where the timetable has trains meet."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ...sim import InputError, Line
from ...sim.errors import listing, unknown
from ...sim.railway.network import Network
from ...sim.railway.track import FORWARD, sections_of
from ..formats.text import folded
from .report import ImportReport
from .sections import Track, passages, track_of
from .working import Working

ALLOWANCE_S = 60
"""Published times that are this far apart may still be a crossing."""
ROUTE_SETTING_S = 10
_CLEARANCE_S = ROUTE_SETTING_S + 6  # from one train's arrival until the other may leave
_MOST_PASSES = 4


class _Visit(NamedTuple):
    """A train at a station, by its published times. A track is None at the trip's ends."""

    working: Working
    call: int | None
    station: str
    arrival_s: float
    departure_s: float
    came_by: Track | None
    leaves_by: Track | None


class _Meeting(NamedTuple):
    """Two trains at a station, of which `leaving` takes the track that `arriving` came by."""

    arriving: _Visit
    leaving: _Visit

    @property
    def gap_s(self) -> float:
        return max(v.arrival_s for v in self) - min(v.departure_s for v in self)


def asked_tracks(network: Network, stretches: bool | Sequence[tuple[str, str]]) -> set[Track]:
    """All the track, none, or that between each pair of stations, given by name or stop id."""
    lines = network.track.lines
    if stretches is True:
        return {
            track_of(s) for name, line in lines.items() for s in sections_of(name, line, FORWARD)
        }
    stations = [station for line in lines.values() for station in line.stations]
    names = {folded(code): s.name for s in stations for code in s.codes}
    names |= {folded(s.name): s.name for s in stations}
    tracks = set()
    for ends in stretches or ():
        for end in ends:
            if folded(end) not in names:
                raise InputError(f"--stretch: {unknown('station', end, names.values())}")
        one, other = (names[folded(end)] for end in ends)
        if one == other:
            raise InputError(f"--stretch: it runs from {one!r} to itself")
        tracks.update(map(track_of, network.track.way(one, other, tuple(lines), None)))
    return tracks


class SingleTrack:
    """Which of the asked track can be single, and where trains cross on it."""

    def __init__(
        self,
        workings: Sequence[Working],
        network: Network,
        asked: set[Track],
        report: ImportReport,
    ) -> None:
        visits = [list(_visits(working, network)) for working in workings]
        choices = _possible_meetings(visits)
        # Where two near stations would both do, trains cross at the one that others use.
        votes = Counter(min(found, key=lambda m: m.gap_s).arriving.station for found in choices)
        chosen = [
            min(found, key=lambda m: (max(m.gap_s, 0) // 30, -votes[m.arriving.station], m.gap_s))
            for found in choices
        ]
        met = {frozenset(visit.working for visit in meeting) for meeting in chosen}
        double = _met_between_stations(visits, met) & asked
        if double:
            sections = sorted(" - ".join(sorted(ends)) for _, ends in double)
            report.warnings.append(
                f"left as double track, since trains meet between its stations: "
                f"{listing(sections)}; if you know which part is single, give it with --stretch"
            )
        self._single = asked - double
        self._meetings = [
            meeting
            for meeting in chosen
            if not self._single.isdisjoint(t for v in meeting for t in (v.came_by, v.leaves_by))
        ]
        self._loops = {meeting.arriving.station for meeting in self._meetings}
        # Two trains that only turn at a terminus need two platforms, but do not pass.
        passed = (m for m in self._meetings if m.arriving.leaves_by or m.leaving.came_by)
        self.passing_places = {meeting.arriving.station for meeting in passed}

    def fitted(self, name: str, line: Line) -> Line:
        """The line with its single stretches and its loops."""
        sections = sections_of(name, line, FORWARD)
        runs = groupby(sections, key=lambda section: track_of(section) in self._single)
        single = [list(run) for is_single, run in runs if is_single]
        if not single:
            return line
        is_whole = len(single[0]) == len(sections)
        stations = [
            s.replace(passing_loop=True) if s.name in self._loops else s for s in line.stations
        ]
        return line.replace(
            stations=stations,
            single_track=is_whole or [(run[0].origin, run[-1].destination) for run in single],
            route_setting_s=ROUTE_SETTING_S,
        )

    def waits(self) -> Iterator[set[Working]]:
        """Give trains that meet the times by which both must be in, and yield those to retime.

        Each pass starts from the times that the last has left.
        """
        for number in range(_MOST_PASSES):
            changed = set()
            for arriving, leaving in self._meetings:
                changed |= self._hold(arriving, leaving, shares_shortfall=number == 0)
                if leaving.came_by == arriving.leaves_by:  # each takes the other's track
                    changed |= self._hold(leaving, arriving, shares_shortfall=number == 0)
            if not changed:
                return
            yield changed

    def _hold(self, arriving: _Visit, leaving: _Visit, shares_shortfall: bool) -> set[Working]:
        """Make one train wait until the other is in. Return both if their times must change."""
        if arriving.came_by not in self._single or arriving.call is None or leaving.call is None:
            return set()
        arrival_s = arriving.working.times_s[arriving.call, 0]
        short_s = arrival_s + _CLEARANCE_S - leaving.working.times_s[leaving.call, 1]
        if shares_shortfall:  # at first; later, the one that leaves waits for all that is left
            arrival_s -= max(short_s, 0) // 2
        arriving.working.in_by_s[arriving.call] = arrival_s
        held_s = leaving.working.held_until_s
        held_s[leaving.call] = max(held_s.get(leaving.call, 0), arrival_s + _CLEARANCE_S)
        return {arriving.working, leaving.working} if short_s > 0 else set()


def _visits(working: Working, network: Network) -> Iterator[_Visit]:
    route, journey = working.route(network), working.journey
    published_s = journey.times_s[journey.stops]
    times_s = np.where(np.isnan(published_s), working.times_s, published_s).tolist()
    tracks = [*map(track_of, route.sections), None]
    yield _Visit(working, 0, route.stations[0], times_s[0][0], times_s[0][1], None, tracks[0])
    for passage, ways in zip(passages(route, times_s), pairwise(tracks), strict=True):
        section, _, arrival_s, departure_s, call = passage
        yield _Visit(working, call, section.destination, arrival_s, departure_s, *ways)


def _possible_meetings(visits: Sequence[Sequence[_Visit]]) -> list[list[_Meeting]]:
    """For each two trains that meet, the stations at which they might."""
    leaving: dict[tuple[str, Track | None], list[_Visit]] = defaultdict(list)
    for visit in (visit for own in visits for visit in own):
        leaving[visit.station, visit.leaves_by].append(visit)
    times_s = {
        key: np.array([(v.arrival_s, v.departure_s) for v in found])
        for key, found in leaving.items()
    }
    pairs: dict[frozenset[Working], list[_Meeting]] = defaultdict(list)
    for visit in (visit for own in visits for visit in own[1:]):
        if (key := (visit.station, visit.came_by)) not in leaving:
            continue
        block = visit.working.journey.block
        arrivals_s, departures_s = times_s[key].T
        is_near = (arrivals_s <= visit.departure_s + ALLOWANCE_S) & (
            departures_s >= visit.arrival_s - ALLOWANCE_S
        )
        for other in (leaving[key][index] for index in np.flatnonzero(is_near)):
            one_train = other.working is visit.working or (
                block and block == other.working.journey.block
            )
            crosses = other.came_by is not None and other.came_by == visit.leaves_by
            if not one_train and (crosses or other.arrival_s <= visit.departure_s):
                pairs[frozenset((visit.working, other.working))].append(_Meeting(visit, other))
    return list(pairs.values())


def _met_between_stations(
    visits: Sequence[Sequence[_Visit]], met: Collection[frozenset[Working]]
) -> set[Track]:
    """The track that two opposing trains hold at once, with no station near to cross at."""
    runs: Mapping[Track | None, list[tuple[_Visit, _Visit]]] = defaultdict(list)
    for own in visits:
        for start, end in pairwise(own):
            runs[start.leaves_by].append((start, end))
    found = set()
    for track, own in runs.items():
        on_it: list[tuple[_Visit, _Visit]] = []
        for start, end in sorted(own, key=lambda run: run[0].departure_s):
            on_it = [run for run in on_it if run[1].arrival_s > start.departure_s]
            for other, _ in on_it:
                if (
                    other.station != start.station
                    and frozenset((other.working, start.working)) not in met
                ):
                    found.add(track)
            on_it.append((start, end))
    return found
