"""The sections of a route, and when a train is on each."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...sim.railway.network import Route
from ...sim.railway.track import Section

Track = tuple[str, frozenset[str]]
"""The track between two neighbouring stations, in both directions: its line, and their names."""


def track_of(section: Section) -> Track:
    return section.line, frozenset((section.origin, section.destination))


class Passage(NamedTuple):
    """A train's run over a section, and its stand at the station at the section's end."""

    section: Section
    entry_s: float
    arrival_s: float
    departure_s: float
    call: int | None
    """The number of the call at that station; None if the train passes it."""


def passages(route: Route, times_s: Sequence[Sequence[float]]) -> Iterator[Passage]:
    """From the arrival and departure at each call, with an even speed between calls."""
    for call, leg in enumerate(route.legs, start=1):
        entry_s = times_s[call - 1][1]
        pace_s_per_m = (times_s[call][0] - entry_s) / leg.length_m
        for section in leg.sections[:-1]:
            passing_s = entry_s + pace_s_per_m * section.length_m
            yield Passage(section, entry_s, passing_s, passing_s, None)
            entry_s = passing_s
        yield Passage(leg.sections[-1], entry_s, times_s[call][0], times_s[call][1], call)
