"""A run as the replay's scripts take it. A frame is a step that is kept."""

import math
from dataclasses import astuple
from typing import Any

import numpy as np

from ...sim.arrays import Table
from ..corridor import corridor_of, main_ways
from ..metrics import tightest_feeder
from ..trace import Trace, Window
from ..windows import default_window, outside_run
from .network_map import network_map
from .packing import packed

_MOST_WAYS = 24
# Each column's decimal places, and how many times it is differenced.
_TRAIN_COLUMNS = {
    "position_m": (1, 2),
    "speed_kmh": (1, 1),
    "power_kw": (0, 1),
    "voltage_v": (0, 1),
    "limited_by": (0, 0),
}


class Frames:
    """The steps of one run that lie in a window."""

    def __init__(self, name: str, trace: Trace, window: Window) -> None:
        self.trace, self._name = trace, name
        self._steps = trace._step_slice(window)
        # With no train in the window, an empty block still gives each column its type.
        self._blocks = trace._train_blocks(window) or [slice(0, 0)]
        self.step_count = self._steps.stop - self._steps.start
        if not self.step_count:
            raise outside_run(trace)
        self._columns = [key for key in _TRAIN_COLUMNS if key in trace._column_names("trains")]
        self._has_network = "voltage_v" in self._columns

    @property
    def value_count(self) -> int:
        """How many numbers the page would hold if every step were kept."""
        series = 1 + len(self.trace._names("feeders"))
        series += len(self.trace._names("substations")) if self._has_network else 0
        rows = self._blocks[-1].stop - self._blocks[0].start
        return rows * len(self._columns) + series * self.step_count

    def data(self, stride: int) -> dict[str, Any]:
        """Every `stride`th step, at round times of the clock, and the railway."""
        trace = self.trace
        skipped = -(round(trace.start_s / trace.step_s) + self._steps.start) % stride
        kept = range(self._steps.start + skipped % self.step_count, self._steps.stop, stride)
        feeder = tightest_feeder(trace)
        return {
            "name": self._name,
            "start_s": trace.start_s + kept.start * trace.step_s,
            "frame_s": stride * trace.step_s,
            "frame_count": len(kept),
            "busiest_s": default_window(trace)[0],
            "map": network_map(trace.scenario.lines),
            "ways": _ways(trace),
            "trips": _trips(trace),
            "places": _by_route(trace, "route_places", "line", "line_position_m", "direction"),
            "speed_limits": _by_route(trace, "route_limits", "speed_limit_kmh"),
            "limit_names": trace._flag_meanings("trains")["limited_by"].split(),
            "first_feeder": 0 if feeder is None else 1 + trace._number("feeder", feeder),
            "feeders": self._feeders(kept),
            "substations": self._substations(kept) if self._has_network else [],
            **self._trains(kept),
        }

    def _trains(self, kept: range) -> dict[str, Any]:
        """The rows in order of trip, and `spans`: each trip's unbroken runs of frames."""
        trace = self.trace
        blocks: dict[str, list[Table]] = {key: [] for key in ("frame", "trip", *self._columns)}
        for rows in self._blocks:
            steps = np.rint((trace._read("trains/time_s", rows) - trace.start_s) / trace.step_s)
            frames, rests = np.divmod(steps.astype(np.int64) - kept.start, kept.step)
            keep = (rests == 0) & (frames >= 0)
            blocks["frame"].append(frames[keep])
            for key in ("trip", *self._columns):
                blocks[key].append(trace._read(f"trains/{key}", rows)[keep])
        order = np.argsort(np.concatenate(blocks["trip"]), kind="stable")
        columns = {key: np.concatenate(own)[order] for key, own in blocks.items()}
        trips, frames = columns.pop("trip"), columns.pop("frame")
        firsts = np.flatnonzero(
            (np.diff(trips, prepend=-1) != 0) | (np.diff(frames, prepend=0) != 1)
        )
        spans = (trips[firsts], frames[firsts], np.diff(firsts, append=len(trips)), firsts)
        return {
            "spans": np.column_stack(spans).tolist(),
            "top_kw": float(np.abs(columns["power_kw"]).max(initial=1.0)),
            "trains": {key: packed(own, *_TRAIN_COLUMNS[key]) for key, own in columns.items()},
        }

    def _feeders(self, kept: range) -> list[dict[str, Any]]:
        """The whole system, then each feeder. Thinning hides no peak: each frame has its own."""
        trace, steps = self.trace, slice(kept.start, kept.stop)
        whole_kw = trace._read("supplied_kw", steps)
        powers_kw = [whole_kw, *trace._read("feeders/power_kw", steps).T]
        caps_kw = [np.full(len(whole_kw), np.inf), *trace._read("feeders/cap_kw", steps).T]
        names = ["Whole system", *(f"Feeder {name}" for name in trace._names("feeders"))]
        feeders = []
        for name, power_kw, all_caps_kw in zip(names, powers_kw, caps_kw, strict=True):
            cap_kw = all_caps_kw[:: kept.step]
            changes = np.flatnonzero(np.append(True, cap_kw[1:] != cap_kw[:-1])).tolist()
            feeder = {
                "name": name,
                "power_kw": packed(power_kw[:: kept.step]),
                "caps": [[n, cap_kw[n] if math.isfinite(cap_kw[n]) else None] for n in changes],
            }
            if kept.step > 1:
                starts = np.arange(0, len(power_kw), kept.step)
                feeder["peak_kw"] = packed(np.maximum.reduceat(power_kw, starts))
            feeders.append(feeder)
        return feeders

    def _substations(self, kept: range) -> list[dict[str, Any]]:
        trace = self.trace
        voltages_v = trace._read("substations/voltage_v", slice(kept.start, kept.stop))
        columns = (
            trace._read(f"substations/{key}").tolist() for key in ("name", "line", "position_m")
        )
        return [
            {"name": name, "line": line, "position_m": at_m, "voltage_v": packed(own_v)}
            for name, line, at_m, own_v in zip(*columns, voltages_v[:: kept.step].T, strict=True)
        ]


def _ways(trace: Trace) -> list[dict[str, Any]]:
    """What a diagram can run along: the main ways across the network, then every line."""
    ways = main_ways(trace, _MOST_WAYS)
    ways += [way for name in trace.scenario.lines if (way := {"line": name}) not in ways]
    found = []
    for way in ways:
        corridor = corridor_of(trace, **way)
        stations = zip(corridor.station_names, corridor.station_positions_m, strict=True)
        stretches = [astuple(stretch) for stretch in corridor.stretches]
        found.append({"name": corridor.name, "stations": list(stations), "stretches": stretches})
    return found


def _trips(trace: Trace) -> dict[str, list[Any]]:
    return {key: trace._read(f"trips/{key}").tolist() for key in ("name", "route")}


def _by_route(trace: Trace, group: str, *keys: str) -> list[list[list[float]]]:
    """For each route, rows of a position along it and of what holds from there on."""
    routes = trace._read(f"{group}/route")
    rows = np.column_stack([trace._read(f"{group}/{key}") for key in ("position_m", *keys)])
    return [own.round(3).tolist() for own in np.split(rows, np.flatnonzero(np.diff(routes)) + 1)]
