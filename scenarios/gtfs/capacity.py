"""The platforms and signalling that a timetable implies, since a feed states neither."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...sim import Line
from ...sim.arrays import Table
from ...sim.railway.network import Network
from ...sim.railway.track import Section
from ...sim.railway.yards import Yard, Yards
from .sections import passages
from .working import Working

BLOCK_LENGTH_M = 400
_REOCCUPATION_S = 40  # from one train leaving a platform until the next can stand at it
_CLOSEST_HEADWAY_S = 45
_FIXED_BLOCK_HEADWAY_S = 150
_MOST_QUEUING_S = 10  # for the mean trip, beyond which there must be more tracks than one
_TRAPPED_S = 120  # the same, for any one trip
_MOST_PLATFORMS = 50
_RARE_SHARE = 0.02
_FIXED_BLOCKS = {"signalling": "fixed-block", "block_length_m": BLOCK_LENGTH_M}

_Platform = tuple[Yard, int]


class Occupation:
    """When each train is on each section and at the platform at its end."""

    def __init__(self, workings: Sequence[Working], network: Network) -> None:
        self._runs_s: dict[Section, list[tuple[float, float]]] = defaultdict(list)
        self._stands_s: dict[_Platform, list[tuple[float, float]]] = defaultdict(list)
        self._trips: Counter[str] = Counter()
        self._yards = yards = Yards(network.track, (working.route(network) for working in workings))
        ended_at: dict[str | None, tuple[_Platform, int]] = {}
        for working in sorted(workings, key=lambda working: working.times_s[0, 1]):
            route, times_s = working.route(network), working.times_s.tolist()
            self._trips.update({section.line for section in route.sections})
            key = yards.departure_platform(route.sections[0])
            # A train that goes straight on as its next trip keeps its platform.
            last_key, index = ended_at.get(working.vehicle, (None, 0))
            if key == last_key and times_s[0][0] - self._stands_s[key][index][1] < _REOCCUPATION_S:
                self._stands_s[key][index] = (self._stands_s[key][index][0], times_s[0][1])
            else:
                self._stands_s[key].append(tuple(times_s[0]))
            for section, entry_s, arrival_s, departure_s, _ in passages(route, times_s):
                self._runs_s[section].append((entry_s, arrival_s))
                key = yards.arrival_platform(section)
                self._stands_s[key].append((arrival_s, departure_s))
            if working.vehicle:
                ended_at[working.vehicle] = key, len(self._stands_s[key]) - 1

    def fitted(self, name: str, line: Line) -> Line:
        """The line with the platforms and the signalling that its trains need."""
        needed = Counter[str]()
        for section in (s for s in self._runs_s if s.line == name):
            for key in (
                self._yards.departure_platform(section),
                self._yards.arrival_platform(section),
            ):
                needed[key[0].name] = max(needed[key[0].name], self._platforms(key))
        stations = [
            station.replace(platforms=needed[station.name]) if needed[station.name] > 1 else station
            for station in line.stations
        ]
        signalling = self._signalling(name)
        if line.single_track and signalling["signalling"] == "none":
            signalling = _FIXED_BLOCKS
        return line.replace(stations=stations, **signalling)

    def _platforms(self, key: _Platform) -> int:
        stands_s = np.array(self._stands_s.get(key, [(0.0, 0.0)]))
        arrivals_s, departures_s = np.sort(stands_s, axis=0).T
        arrived = np.arange(1, len(arrivals_s) + 1)
        at_once = arrived - np.searchsorted(departures_s, arrivals_s, side="right")
        if (yard := key[0]).is_single:  # its tracks serve both directions
            return min(math.ceil(at_once.max() / yard.tracks), _MOST_PLATFORMS)
        close = arrived - np.searchsorted(departures_s + _REOCCUPATION_S, arrivals_s, side="right")
        # The odd train that follows closely can wait outside.
        usual = np.quantile(close, 1 - _RARE_SHARE, method="higher")
        return int(min(max(at_once.max(), usual), _MOST_PLATFORMS))

    def _signalling(self, line: str) -> Mapping[str, Any]:
        sections = [
            (s, np.array(sorted(runs))) for s, runs in self._runs_s.items() if s.line == line
        ]
        worst_s: dict[int, float] = defaultdict(float)
        headways_s, longest_s = [np.empty(0)], 0.0
        for section, runs_s in sections:
            queuing_s = _queuing_s(runs_s[:, 1])
            worst_s[section.direction] = max(worst_s[section.direction], queuing_s.sum())
            longest_s = max(longest_s, queuing_s.max())
            headways_s.append(np.diff(runs_s, axis=0).min(axis=1))
        if longest_s > _TRAPPED_S or sum(worst_s.values()) > _MOST_QUEUING_S * self._trips[line]:
            return {"signalling": "none"}
        close = np.concatenate(headways_s) < _FIXED_BLOCK_HEADWAY_S
        if close.sum() > _RARE_SHARE * len(close):
            return {"signalling": "moving-block"}
        return _FIXED_BLOCKS


def _queuing_s(arrivals_s: Table) -> Table:
    """The delay to each of some trains that must arrive in this order, a headway apart."""
    spacing_s = _CLOSEST_HEADWAY_S * np.arange(len(arrivals_s))
    return np.maximum.accumulate(arrivals_s - spacing_s) + spacing_s - arrivals_s
