"""The checks on what the trains meet: line voltage, rail potential and delay."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...sim.arrays import Table
from ...sim.model.circuits.network import Network
from ...sim.units import HOUR_S, KILO
from ..places import Places
from ..trace import Trace
from .findings import (
    ROUNDING,
    Finding,
    Where,
    highest_rail,
    longest_spell,
    rail_spell_title,
    window_sums,
)

CELLS = 200
_LEAST_DELAY_S = 0.05
_PERIOD_S = 300.0
# A zone's mean counts only in hours with at least this share of its busiest hour's current.
_BUSY_SHARE = 0.5
# So that a train which gets no current at all still has a mean voltage.
_LEAST_A = 1e-3
# A voltage and its row are packed in one integer, so that a minimum also says where it was.
_ROW_BITS, _STEPS_PER_V, _NO_ROW = 36, 1024, np.iinfo(np.int64).max


class _Means:
    """The lowest voltage of each of some groups of rows, and its mean weighted by current."""

    def __init__(self, groups: int) -> None:
        self.powers_w, self.currents_a = np.zeros((2, groups))
        self.lowest = np.full(groups, _NO_ROW)

    def add(self, groups: Table, volts: Table, currents_a: Table, packed: Table) -> None:
        self.powers_w += np.bincount(groups, volts * currents_a, len(self.lowest))
        self.currents_a += np.bincount(groups, currents_a, len(self.lowest))
        np.minimum.at(self.lowest, groups, packed)


def _ratios(powers_w: Table, currents_a: Table, counts: Table) -> Table:
    return np.divide(powers_w, currents_a, out=np.full(counts.shape, np.inf), where=counts)


def _row_of(packed: Table) -> int:
    return int(packed.min()) & (2**_ROW_BITS - 1)


class TrainChecks:
    """Reads the trains' rows once, a block at a time. Those in a neutral section are left out."""

    def __init__(self, trace: Trace, network: Network) -> None:
        self._trace, self._limits, self._places = trace, network.all_limits(), Places(trace)
        self._trips, self._has_rails = trace._names("trips"), network.rails is not None
        lines = trace.scenario.lines.values()
        self._starts_m = np.array([line.start_m for line in lines])
        self._lengths_m = np.array([line.end_m - line.start_m for line in lines])
        # A zone runs from one substation or end of a line to the next.
        sites = (trace._read(f"substations/{key}") for key in ("line", "position_m"))
        starts = self._along(*sites)
        self._zones = np.union1d(starts[starts % 1 < 1 - 1e-6], np.arange(len(lines)))
        self._periods = int((trace.end_s - trace.start_s) / _PERIOD_S) + 1
        self._by_zone = _Means(len(self._zones) * self._periods)
        self._by_trip = _Means(len(self._trips))
        self.lowest_by_cell_v = np.full((len(lines), CELLS), np.inf)
        """Along each line."""
        self._highest = {"voltage_v": (-np.inf, 0), "rail_v": (0.0, 0)}
        self._beyond: dict[str, list[Table]] = defaultdict(list)
        self._causes = trace._flag_meanings("trains")["limited_by"].split()
        for block in trace._train_blocks():
            self._take(block)

    def voltage_findings(self) -> Iterator[Finding]:
        limits = self._limits
        if not self._by_zone.currents_a.any():
            return
        row = _row_of(self._by_zone.lowest)
        lowest_v = float(self._trace._read("trains/voltage_v", row))
        where = self._where(row)
        yield Finding("lowest_v", "Lowest voltage", lowest_v, limits["lowest_v"], where, True)
        yield self._spell("low_for_s", f"Longest time below {limits['low_v']:,g} V")
        highest_v, row = self._highest["voltage_v"]
        where = self._where(row)
        yield Finding("highest_v", "Highest voltage", highest_v, limits["highest_v"], where)
        yield self._spell("high_for_s", f"Longest time above {limits['high_v']:,g} V")
        if self._by_trip.currents_a.any():
            yield self._useful("train", *self._worst_trip())
        yield self._useful("zone", *self._worst_zone())
        yield self._spell("cut_for_s", "Longest cut in traction")

    def rail_findings(self) -> Iterator[Finding]:
        if self._has_rails and self._by_zone.currents_a.any():
            highest_v, row = self._highest["rail_v"]
            yield highest_rail(highest_v, self._limits, self._where(row))
            yield self._spell("rail_for_s", rail_spell_title(self._limits))

    def delay_finding(self, ideal: Trace) -> Finding:
        """Against the same run on an ideal supply. Its place is that train's lowest voltage."""
        delay_s, where = 0.0, None
        if any(piece.size for piece in self._beyond["cut_for_s"]):
            keys = ["trip", "position_m"]
            own, other = (t.stops[[*keys, "arrival_s"]] for t in (self._trace, ideal))
            calls = own.merge(other, on=keys, suffixes=("", "_ideal"))
            delays_s = (calls["arrival_s"] - calls["arrival_s_ideal"]).to_numpy()
            delay_s = float(delays_s.max(initial=0.0))
            if delay_s > _LEAST_DELAY_S:
                trip = self._trips.index(calls["trip"].iloc[delays_s.argmax()])
                where = self._where(_row_of(self._by_trip.lowest[trip]))
        title = "Greatest delay by low voltage"
        return Finding("delay_s", title, delay_s, self._limits["delay_s"], where)

    def _along(self, lines: Table, positions_m: Table) -> Table:
        """The line's number and the share of it that lies before a place, as one number."""
        shares = (positions_m - self._starts_m[lines]) / self._lengths_m[lines]
        return lines + np.clip(shares, 0.0, 1 - 1e-9)

    def _take(self, block: slice) -> None:
        causes = self._trace._read("trains/limited_by", block)
        kept = np.flatnonzero(causes != self._causes.index("neutral_section"))
        if not len(kept):
            return

        def read(name: str) -> Table:
            return self._trace._read(f"trains/{name}", block)[kept]

        trips, heads_m, volts = map(read, ("trip", "position_m", "voltage_v"))
        rows = block.start + kept
        elapsed_s, limits = read("time_s") - self._trace.start_s, self._limits
        places = self._places.find(trips, heads_m)
        along = self._along(self._places.line[places], self._places.along_line_m(places, heads_m))
        zones = np.searchsorted(self._zones, along, side="right") - 1
        packed = (volts * _STEPS_PER_V).astype(np.int64) << _ROW_BITS | rows
        currents_a = KILO * np.abs(read("power_kw")) / np.maximum(volts, 1.0)
        currents_a = np.maximum(currents_a, _LEAST_A)
        periods = (elapsed_s * (1 / _PERIOD_S)).astype(int)
        self._by_zone.add(periods * len(self._zones) + zones, volts, currents_a, packed)
        is_cut = causes[kept] == self._causes.index("low_voltage")
        pulling = np.flatnonzero(is_cut | (read("notch") > 0))
        self._by_trip.add(trips[pulling], volts[pulling], currents_a[pulling], packed[pulling])
        cells = (along * CELLS).astype(int)
        np.minimum.at(self.lowest_by_cell_v.reshape(-1), cells, volts.astype(float))

        sizes = {"voltage_v": volts} | ({"rail_v": abs(read("rail_v"))} if self._has_rails else {})
        for name, values in sizes.items():
            found = float(values.max()), int(rows[values.argmax()])
            self._highest[name] = max(self._highest[name], found)
        # Above 0 where a row is beyond a limit that it may pass for a while; more is worse.
        excesses = {
            "low_for_s": limits["low_v"] * (1 - ROUNDING) - volts,
            "high_for_s": volts - limits["high_v"] * (1 + ROUNDING),
            "cut_for_s": is_cut / (volts + 1),
        }
        if self._has_rails:
            excesses["rail_for_s"] = sizes["rail_v"] - limits["rail_v"]
        for key, excess in excesses.items():
            at = np.flatnonzero(excess > 0)
            steps = np.rint(elapsed_s[at] / self._trace.step_s)
            self._beyond[key].append(np.array([trips[at], steps, rows[at], excess[at]]))

    def _spell(self, key: str, title: str) -> Finding:
        """Its place is where the train was furthest beyond the limit."""
        trips, steps, rows, excess = np.concatenate(self._beyond[key], axis=1)
        spell = longest_spell(trips, steps)
        where = self._where(int(rows[spell[excess[spell].argmax()]])) if len(spell) else None
        return Finding(key, title, len(spell) * self._trace.step_s, self._limits[key], where)

    def _worst_trip(self) -> tuple[float, int]:
        means = self._by_trip
        means_v = _ratios(means.powers_w, means.currents_a, means.currents_a > 0)
        return means_v.min(), _row_of(means.lowest[means_v.argmin()])

    def _worst_zone(self) -> tuple[float, int]:
        means, hour = self._by_zone, round(HOUR_S / _PERIOD_S)
        powers_w, currents_a = (
            window_sums(values.reshape(self._periods, -1), hour)
            for values in (means.powers_w, means.currents_a)
        )
        is_busy = (currents_a > _LEAST_A / 2) & (currents_a >= _BUSY_SHARE * currents_a.max(axis=0))
        means_v = _ratios(powers_w, currents_a, is_busy)
        first, zone = np.unravel_index(means_v.argmin(), means_v.shape)
        lowest = means.lowest.reshape(self._periods, -1)[first : first + hour, zone]
        return means_v.min(), _row_of(lowest)

    def _useful(self, kind: str, mean_v: float, row: int) -> Finding:
        """Its place is where the voltage was lowest, of the rows in that mean."""
        key, title = f"mean_useful_{kind}_v", f"Mean useful voltage of a {kind}"
        limit_v = self._limits["mean_useful_v"]
        return Finding(key, title, float(mean_v), limit_v, self._where(row), True)

    def _where(self, row: int) -> Where:
        trips, heads_m, times_s = (
            self._trace._read(f"trains/{name}", slice(row, row + 1))
            for name in ("trip", "position_m", "time_s")
        )
        places = self._places.find(trips, heads_m)
        line = list(self._trace.scenario.lines)[self._places.line[places[0]]]
        position_m = round(float(self._places.along_line_m(places, heads_m)[0]), 1)
        return Where(f"train {self._trips[trips[0]]}", line, position_m, float(times_s[0]))
