"""Which feeder feeds which stretch of each line."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .feeder import Feeder
from .line import Line

_TOLERANCE_M = 1e-6


class Stretch(NamedTuple):
    from_m: float
    to_m: float
    feeder: str


def with_default_feeders(
    lines: Mapping[str, Line], feeders: Mapping[str, Feeder]
) -> dict[str, Feeder]:
    """The feeders, and one without a cap for each line that has none."""
    complete = dict(feeders)
    fed = {line for feeder in feeders.values() for line in feeder.line}
    for name in lines:
        if name not in fed:
            complete[f"{name} (line)" if name in feeders else name] = Feeder(line=(name,))
    return complete


def stretches(name: str, line: Line, feeders: Mapping[str, Feeder]) -> list[Stretch]:
    """The fed stretches of a line, in order. On a ring, a feeder may span the join."""
    found = []
    for feeder_name, feeder in feeders.items():
        if name not in feeder.line:
            continue
        from_m = line.start_m if feeder.from_m is None else max(feeder.from_m, line.start_m)
        to_m = line.end_m if feeder.to_m is None else min(feeder.to_m, line.end_m)
        spans = [(from_m, to_m)]
        if line.ring_length_m is not None and to_m < from_m:
            spans = [(from_m, line.end_m), (line.start_m, to_m)]
        found += [Stretch(start, end, feeder_name) for start, end in spans if end > start]
    return sorted(found)


def feeder_problems(lines: Mapping[str, Line], feeders: Mapping[str, Feeder]) -> Iterator[str]:
    """Gaps, overlaps, and feeders that feed nothing."""
    complete = with_default_feeders(lines, feeders)
    idle = dict(complete)
    for name, line in lines.items():
        reached_m, before = line.start_m, ""
        for stretch in [*stretches(name, line, complete), Stretch(line.end_m, line.end_m, "")]:
            idle.pop(stretch.feeder, None)
            if stretch.from_m > reached_m + _TOLERANCE_M:
                yield (
                    f"feeders: nothing feeds line {name!r} "
                    f"from {reached_m:g} m to {stretch.from_m:g} m"
                )
            elif stretch.from_m < reached_m - _TOLERANCE_M:
                yield (
                    f"feeders: {before!r} and {stretch.feeder!r} overlap on line {name!r} "
                    f"from {stretch.from_m:g} m"
                )
            reached_m, before = max(reached_m, stretch.to_m), stretch.feeder
    for name in idle:
        yield f"feeders.{name}: from_m and to_m enclose none of its line"
