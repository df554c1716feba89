"""The worst value of one check, with its place and time; and sums that the checks share."""

from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np

from ...sim import Scenario
from ...sim.arrays import Table
from ...sim.clock import format_clock
from ...sim.units import KILO

# Traces hold single precision, and a braking train sits exactly at its highest voltage.
ROUNDING = 1e-5
_AT_STATION_M = 100.0


class Where(NamedTuple):
    """`subject` is the train, substation or conductor."""

    subject: str
    line: str
    position_m: float
    time_s: float


class Finding(NamedTuple):
    """`key` ends in the unit of `value` and `limit`. Without a limit it is only reported."""

    key: str
    title: str
    value: float
    limit: float | None
    where: Where | None
    is_floor: bool = False

    @property
    def passes(self) -> bool:
        return self.limit is None or self.excess <= ROUNDING * self.limit

    @property
    def excess(self) -> float:
        """How far it is beyond its limit; negative within it."""
        return (self.value - (self.limit or 0.0)) * (-1 if self.is_floor else 1)

    @property
    def severity(self) -> float:
        """The excess as a share of the limit, by which findings of any unit can be ranked."""
        return self.excess / (self.limit or 1.0)

    @property
    def unit(self) -> str:
        return {"v": "V", "a": "A", "s": "s"}[self.key[-1]]

    def as_data(self, scenario: Scenario) -> dict[str, Any]:
        data = {"value": self.value, "limit": self.limit, "passes": self.passes}
        if self.where is None:
            return data | dict.fromkeys((*Where._fields, "place", "time"))
        words = {"place": place_text(scenario, self.where), "time": format_clock(self.where.time_s)}
        return data | self.where._asdict() | words


def place_text(scenario: Scenario, where: Where) -> str:
    """As `km 12.3, between Ash and Oak`, with the line if there are several."""
    line = scenario.lines[where.line]
    text = f"km {where.position_m / KILO:.1f}"
    text += f" of {where.line}" if len(scenario.lines) > 1 else ""
    nearest = min(line.stations, key=lambda station: abs(station.position_m - where.position_m))
    if abs(nearest.position_m - where.position_m) <= _AT_STATION_M:
        return f"{text}, at {nearest.name}"
    after = bisect_right([station.position_m for station in line.stations], where.position_m)
    if line.ring_length_m is None and after in (0, len(line.stations)):
        return f"{text}, beyond {nearest.name}"
    names = (line.stations[index % len(line.stations)].name for index in (after - 1, after))
    return f"{text}, between {' and '.join(names)}"


def longest_spell(owners: Table, steps: Table) -> Table:
    """The indexes of the longest run of one owner's consecutive steps. They come in time order."""
    if not len(owners):
        return np.zeros(0, int)
    order = np.argsort(owners, kind="stable")
    breaks = (np.diff(owners[order]) != 0) | (np.diff(steps[order]) != 1)
    edges = np.concatenate([[0], np.flatnonzero(breaks) + 1, [len(order)]])
    longest = np.diff(edges).argmax()
    return order[edges[longest] : edges[longest + 1]]


def window_sums(values: Table, length: int) -> Table:
    """Sums along the first axis over every window of this length, or over all if it is shorter."""
    sums = np.cumsum(values, axis=0, dtype=float)
    length = min(length, len(sums))
    windows = sums[length - 1 :].copy()
    windows[1:] -= sums[: len(sums) - length]
    return windows


def rail_spell_title(limits: dict[str, float]) -> str:
    return f"Longest time with the rails above {limits['rail_v']:,g} V"


def highest_rail(value_v: float, limits: dict[str, float], where: Where) -> Finding:
    title = "Highest rail potential"
    return Finding("highest_rail_v", title, value_v, limits["highest_rail_v"], where)
