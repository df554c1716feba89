"""Speed limits: on curves, and where the timetable shows that a section is always slow.

The limits are only estimates, so one that would make a trip late is raised.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from ...sim import Line, Stock
from ...sim.arrays import Table
from ...sim.railway.leg import Leg
from ...sim.railway.network import Network, Route
from ...sim.railway.track import FORWARD, sections_of
from ...sim.units import KMH
from ..formats.tables.lines import NO_LIMIT_KMH
from .curves import Arc
from .lines import stepped
from .retiming import LEAST_SUPPLEMENT, USUAL_DWELL_S
from .sections import Track, track_of
from .working import Group

LATERAL_MPS2 = {"tram": 1.0, "metro": 1.3, "rail": 1.6}
"""The sideways acceleration that cant and the passengers' comfort together allow on a curve."""
_SLOWEST_CURVE_KMH = {"tram": 15, "metro": 25, "rail": 30}
# A section is slow if its quickest trip takes over this ratio × the flat-out time + this extra.
_SLOW_RATIO, _SLOW_EXTRA_S = 1.3, 30.0
# The limit then leaves that trip an ordinary reserve, and time for a long stop.
_RESERVE_RATIO, _RESERVE_EXTRA_S = 1.15, 20.0
_SLOWEST_SECTION_KMH = 25  # a train that takes longer still is standing somewhere
_STEP_KMH = 5
_SHORTEST_SPRINT_M = 200.0
_EASING, _MOST_EASINGS = 1.2, 8


@dataclass
class _Stretch:
    """Both tracks of a section."""

    from_m: float
    to_m: float
    slow_kmh: float = math.inf
    easing: float = 1.0


class Limits:
    """Finds the speed limits of some lines."""

    def __init__(
        self,
        lines: Mapping[str, Line],
        arcs: Mapping[str, Sequence[Arc]],
        modes: Mapping[str, str],
        stock: Mapping[str, Stock],
    ) -> None:
        self._lines, self._arcs, self._modes, self._stock = lines, arcs, modes, stock
        self._stretches = {
            track_of(section): _Stretch(section.start_m, section.start_m + section.length_m)
            for name, line in lines.items()
            for section in sections_of(name, line, FORWARD)
        }

    def fitted(self, groups: Sequence[Group]) -> dict[str, Line]:
        """The lines, with the limits that these trips can keep."""
        plain = Network(self._lines, self._stock)
        runs_s = {group: _published_runs_s(group, group.first.route(plain)) for group in groups}
        self._find_slow_sections(plain, runs_s)
        allowed_s = {group: group.lateness_s(plain) + 1 for group in groups}
        lines = {name: self._limited(name) for name in self._lines}
        for easings in range(2 * _MOST_EASINGS):
            network = Network(lines, self._stock)
            groups = [group for group in groups if group.lateness_s(network) > allowed_s[group]]
            blamed = {
                key
                for group in groups
                for key in _blamed(
                    group.first.route(plain), group.first.route(network), runs_s[group]
                )
            }
            if not blamed:
                break
            for key in blamed:
                self._stretches[key].easing *= _EASING if easings < _MOST_EASINGS else math.inf
            lines |= {name: self._limited(name) for name in {name for name, _ in blamed}}
        return lines

    @property
    def slow_sections(self) -> int:
        top_kmh = max(stock.max_speed_kmh for stock in self._stock.values())
        return sum(s.slow_kmh * s.easing < top_kmh for s in self._stretches.values())

    def _find_slow_sections(self, plain: Network, runs_s: Mapping[Group, Table]) -> None:
        quickest_s: dict[Leg, tuple[float, int]] = defaultdict(lambda: (math.inf, 0))
        for group, own_s in runs_s.items():
            for leg, run_s in zip(group.first.route(plain).legs, own_s.tolist(), strict=True):
                quickest_s[leg] = min(quickest_s[leg], (run_s, group.slack_s))
        needed_kmh: dict[Track, float] = defaultdict(float)
        for leg, (run_s, slack_s) in quickest_s.items():
            if math.isfinite(run_s):
                speed_kmh = _needed_kmh(leg, run_s, slack_s)
                for key in map(track_of, leg.sections):
                    needed_kmh[key] = max(needed_kmh[key], speed_kmh)
        for key, speed_kmh in needed_kmh.items():
            self._stretches[key].slow_kmh = speed_kmh

    def _limited(self, name: str) -> Line:
        line, mode = self._lines[name], self._modes[name]
        top_kmh = max(stock.max_speed_kmh for stock in self._stock.values())
        spans = []
        for section in sections_of(name, line, FORWARD):
            stretch = self._stretches[track_of(section)]
            spans.append((stretch.from_m, stretch.to_m, stretch.slow_kmh * stretch.easing))
            for from_m, to_m, radius_m in self._arcs[name]:
                if from_m < stretch.to_m and to_m > stretch.from_m:
                    speed_kmh = math.sqrt(LATERAL_MPS2[mode] * radius_m) / KMH
                    speed_kmh = max(speed_kmh, _SLOWEST_CURVE_KMH[mode]) * stretch.easing
                    spans.append((max(from_m, stretch.from_m), min(to_m, stretch.to_m), speed_kmh))
        spans = [(a, b, _STEP_KMH * round(kmh / _STEP_KMH)) for a, b, kmh in spans if kmh < top_kmh]
        rows = _without_sprints(stepped(spans, NO_LIMIT_KMH, line))
        return line.replace(speed_limits=rows) if rows else line


def _published_runs_s(group: Group, route: Route) -> Table:
    """Each leg's time without a dwell. Untimed legs share theirs; NaN where there is none."""
    times_s = group.trip.times_s.reshape(-1, 2)
    runs_s = np.full(len(route.legs), np.nan)
    for first, last in pairwise(np.flatnonzero(~np.isnan(times_s[:, 0])).tolist()):
        hides_dwell = last < len(runs_s) and times_s[last, 0] == times_s[last, 1]
        dwells_s = USUAL_DWELL_S * (last - first - 1 + hides_dwell)
        shares = route.min_times_s[first:last] / route.min_times_s[first:last].sum()
        runs_s[first:last] = (times_s[last, 0] - times_s[first, 1] - dwells_s) * shares
    return runs_s


def _needed_kmh(leg: Leg, run_s: float, rounding_s: float) -> float:
    """The limit that explains a slow leg's time. Infinite if the leg is not slow."""
    if run_s - rounding_s <= _SLOW_RATIO * leg.min_time_s + _SLOW_EXTRA_S:
        return math.inf
    steps_m, steps_s = np.diff(leg.fastest.positions_m), np.diff(leg.fastest.times_s)

    def excess_s(limit_kmh: float) -> float:
        limited_s = np.maximum(steps_s, steps_m / (limit_kmh * KMH)).sum()
        return limited_s - (run_s - _RESERVE_EXTRA_S) / _RESERVE_RATIO

    if excess_s(_SLOWEST_SECTION_KMH) <= 0:
        return _SLOWEST_SECTION_KMH
    return float(brentq(excess_s, _SLOWEST_SECTION_KMH, NO_LIMIT_KMH, xtol=0.1))  # pyright: ignore


def _blamed(plain: Route, limited: Route, runs_s: Table) -> Iterable[Track]:
    """The sections whose limits take more time from a trip than it has on their legs."""
    lost_s = limited.min_times_s - plain.min_times_s
    is_short = (lost_s > 0.1) & (limited.min_times_s * LEAST_SUPPLEMENT + 1 > runs_s)
    for index in np.flatnonzero(is_short):
        leg = limited.legs[index]
        beyond_tail = leg.segments[leg.segments["start_m"] >= leg.stocks["length_m"][0]]
        yield from map(track_of, leg.sections)
        # Unless the leg has limits further on, those of the section before may hold its tail.
        if index and (beyond_tail["limit_mps"] >= leg.stocks["max_speed_mps"][0]).all():
            yield track_of(limited.legs[index - 1].sections[-1])


def _without_sprints(rows: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """No railway raises a limit for a few metres between two lower ones."""
    kept = rows[:1]
    for (from_m, speed_kmh), (to_m, next_kmh) in pairwise(rows[1:]):
        if to_m - from_m < _SHORTEST_SPRINT_M:
            speed_kmh = min(speed_kmh, max(kept[-1][1], next_kmh))
        kept.append((from_m, speed_kmh))
    kept += rows[1:][-1:]
    return kept[:1] + [row for before, row in pairwise(kept) if row[1] != before[1]]
