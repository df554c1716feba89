"""What shifts must keep: dwells, turn-rounds, and each train's distance from the one before.

A call's shift moves its departure and the whole run to the next stop. Every rule has one form:
the shift of an `earlier` call may exceed that of a `later` one by at most `slack_s`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....sim.arrays import NONE, Record, Table, record
from ....sim.toolkit import COMPLETED, LOCK_TRACKS, sight_m
from ..dwells import needed_dwells_s
from .survey import Survey

# Positions are known once a second, and a train asks for track once a second.
_SIGNAL_MARGIN_S = 2.0
# A train whose two trips come closer than this would be taken to stay at its platform.
_OFF_PLATFORM_S = 2.0

_STAY = record(block=int, way=int, asked_s=float, asker=int, freed_s=float, freer=int)


class Rules(NamedTuple):
    earlier: Table
    later: Table
    slack_s: Table


def _whole_seconds(slack_s: Table) -> Table:
    """Slack rounded down. Where there is none, no shift may make things worse."""
    return np.floor(np.nan_to_num(slack_s).clip(0, 1e6) + 1e-6).astype(np.int64)


def dwell_slack_s(survey: Survey) -> Table:
    """How much shorter each call's dwell may be: down to its minimum, or what boarding takes."""
    world, demand = survey.tables.world, survey.tables.scenario.demand
    needed_s = needed_dwells_s(world.calls["min_dwell_s"], demand, world.passengers.stops)
    return _whole_seconds(world.calls["due_departure_s"] - world.calls["due_arrival_s"] - needed_s)


def rules_between_trips(survey: Survey, most_s: int, extra_dwell_s: int) -> Rules:
    """The rules that shifts of up to `most_s` apart could break, each pair of calls once."""
    parts = [*_turn_rounds(survey, extra_dwell_s), _signals(survey)]
    earlier, later, slack_s = map(np.concatenate, zip(*parts, strict=True))
    trips = survey.tables.world.calls["trip"]
    kept = np.flatnonzero((slack_s < most_s) & (trips[earlier] != trips[later]))
    kept = kept[np.argsort(slack_s[kept], kind="stable")]
    kept = kept[np.unique(earlier[kept] * len(trips) + later[kept], return_index=True)[1]]
    return Rules(earlier[kept], later[kept], slack_s[kept])


def _turn_rounds(survey: Survey, extra_dwell_s: int) -> Iterator[Rules]:
    trips, calls = survey.tables.world.trips, survey.tables.world.calls
    ran = trips["status"] == COMPLETED
    linked = trips[ran & (trips["next_trip"] != NONE) & ran[trips["next_trip"]]]
    following, stays_on = trips[linked["next_trip"]], linked["stays_on"]
    ends, starts = linked["last_call"], following["first_call"]
    turning_s = calls["due_departure_s"][starts] - calls["due_arrival_s"][ends]
    away_s = calls["due_arrival_s"][starts] - calls["due_departure_s"][ends] - _OFF_PLATFORM_S
    standing_s = np.where(stays_on, dwell_slack_s(survey)[starts], away_s)
    slack_s = np.minimum(turning_s - following["turnround_s"], standing_s)
    yield Rules(ends - 1, starts, _whole_seconds(slack_s))
    yield Rules(starts[stays_on], ends[stays_on] - 1, np.full(stays_on.sum(), extra_dwell_s))


def _signals(survey: Survey) -> Rules:
    """A block must be free, or have a free track, by the time that the next train asks for it.

    Points and single track must be free, and the route set, if the last train went another way.
    """
    world, stays, kept = survey.tables.world, [], {}
    for number, rows in survey.rows_by_trip():
        trip = world.trips[number]
        entries = world.route_blocks[trip.first_block : trip.end_block]
        own = occupations(survey, trip, entries, rows)
        # What a train keeps for its next trip, it asked for in one and frees in the other.
        asks = kept.pop(number, {})
        for row in np.flatnonzero(entries["inherited"]):
            own["asked_s"][row], own["asker"][row] = asks.get(own["block"][row], (np.inf, 0))
        if not trip.stays_on:
            passed_on = own[entries["kept"]][["block", "asked_s", "asker"]].tolist()
            kept[int(trip.next_trip)] = {block: ask for block, *ask in passed_on}
        stays.append(own[~entries["kept"]])
    stays = np.concatenate(stays, dtype=_STAY)
    stays = stays[np.lexsort((stays["freed_s"], stays["block"]))]
    blocks = world.blocks[stays["block"]]
    is_lock = blocks["tracks"] == LOCK_TRACKS
    ahead = np.arange(len(stays)) - np.where(is_lock, 1, blocks["tracks"])
    leaders = stays[ahead.clip(min=0)]
    real = (ahead >= 0) & (leaders["block"] == stays["block"]) & np.isfinite(stays["asked_s"])
    real &= ~is_lock | (leaders["way"] != stays["way"])
    slack_s = stays["asked_s"] - leaders["freed_s"] - blocks["setting_s"] - _SIGNAL_MARGIN_S
    return Rules(leaders["freer"][real], stays["asker"][real], _whole_seconds(slack_s[real]))


def occupations(survey: Survey, trip: Record, entries: Table, rows: slice) -> Table:
    """A trip's blocks; when it asks for each and frees it; and the calls that move those times."""
    world, calls, seconds = survey.tables.world, survey.calls[rows], survey.seconds[rows]
    heads_m, legs = survey.positions_m[rows], world.calls["leg"][calls]
    seen_m = heads_m + sight_m(survey.speeds_mps[rows], world.legs["brake_mps2"][legs], 1.0)
    seen_m = np.minimum(seen_m, world.calls["position_m"][calls + 1])
    seen_m[seconds + survey.start_s + 1 <= world.calls["departure_s"][trip.first_call]] = 0.0
    asks = np.searchsorted(np.maximum.accumulate(seen_m), entries["start_m"] + 1e-3)
    frees = np.searchsorted(heads_m, entries["release_m"] + 1e-3)
    asks, frees = asks.clip(max=len(seconds) - 1), frees.clip(max=len(seconds) - 1)
    stays = np.zeros(len(entries), _STAY)
    stays["block"], stays["way"] = entries["block"], entries["way"]
    stays["asked_s"], stays["asker"] = seconds[asks], calls[asks]
    stays["freed_s"], stays["freer"] = seconds[frees], calls[frees]
    return stays
