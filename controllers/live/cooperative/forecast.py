"""What the other trains will draw and return, as one train's run will feel it."""

import math

from ....sim.arrays import NONE, Record, Table
from ....sim.toolkit import DWELLING, ENDING, World, hoped_ready_s, inlined, inner
from .layout import Cooperation
from .profiles import add_run, least_time_s, runs_of

# A train that is felt less than this is left out.
_FAINT = 0.05


@inlined
def nearness(settings: Record, apart_m: float, lap_m: float) -> float:
    """The share of one train's power that another, in the same zone, feels."""
    if settings.reach_m == math.inf:
        return 1.0
    apart_m = abs(apart_m)
    share = math.exp(-min(apart_m, abs(lap_m - apart_m)) / settings.reach_m)
    return share if share > _FAINT else 0.0


@inlined
def _felt(settings: Record, run: Record, zone: int, at_m: float) -> tuple[float, float]:
    """How much of the start of a run, and of its end, is felt at a place."""
    return (
        nearness(settings, run.start_m - at_m, run.lap_m) if run.start_zone == zone else 0.0,
        nearness(settings, run.end_m - at_m, run.lap_m) if run.end_zone == zone else 0.0,
    )


@inlined
def _distinct_ends(settings: Record, run: Record) -> int:
    """1 if both ends of a run feel the same trains, as they do on one simple feeder; else 2."""
    return 1 if settings.reach_m == math.inf and run.start_zone == run.end_zone else 2


@inner
def _add_call(
    world: World,
    tables: Cooperation,
    own: Record,
    train: Record,
    call: int,
    times_s: tuple[float, float],
    certainty: float,
) -> None:
    """Add another train's run from a call, which leaves and arrives at `times_s`."""
    runs = runs_of(tables, world.calls[call].leg, train.load_kg)
    leave_s, time_s = times_s[0] - world.status[0].time_s, times_s[1] - times_s[0]
    time_s = max(time_s, least_time_s(runs))
    for side in range(_distinct_ends(tables.settings[0], own)):
        zone, at_m = (own.end_zone, own.end_m) if side else (own.start_zone, own.start_m)
        start, end = _felt(tables.settings[0], tables.calls[call], zone, at_m)
        if start + end > 0.0:
            weights = certainty * start, certainty * end
            add_run(tables.powers_w, runs, leave_s, time_s, weights, tables.forecast_w[side])


@inlined
def _expected_arrival_s(world: World, tables: Cooperation, call: int, leave_s: float) -> float:
    """A late train is expected to keep its timetabled running time."""
    due_s = tables.dues_s[call + 1]
    return due_s + max(leave_s - world.calls[call].due_departure_s, 0.0)


@inner
def forecast_loads(world: World, tables: Cooperation, aims_s: Table, slot: int) -> None:
    """Fill `forecast_w` for the train in a slot, from every other's present run and its next.

    A departure that is still to come counts by how often dwells have ended on time. No delay is
    known until it has happened.
    """
    now_s, punctual = world.status[0].time_s, tables.experience[0].punctual
    own, settings = tables.calls[world.trains[slot].call], tables.settings[0]
    tables.forecast_w[:] = 0.0
    start_w = end_w = 0.0
    for other in range(world.status[0].trains):
        train = world.trains[other]
        if train.activity == ENDING:
            continue
        call, run = world.calls[train.call], tables.calls[train.call]
        auxiliary_w = world.stocks[train.stock].auxiliary_w
        start_w += auxiliary_w * _felt(settings, run, own.start_zone, own.start_m)[1]
        end_w += auxiliary_w * _felt(settings, run, own.end_zone, own.end_m)[1]
        if other == slot:
            continue
        leave_s, certainty = call.departure_s, 1.0
        if train.activity == DWELLING:
            leave_s = run.leave_s
            if not run.is_decided:
                leave_s, certainty = hoped_ready_s(world, train), punctual
            if leave_s < now_s - 1.0:
                continue
        arrival_s = aims_s[train.call + 1]
        if not run.is_decided:
            arrival_s = _expected_arrival_s(world, tables, train.call, leave_s)
        _add_call(world, tables, own, train, train.call, (leave_s, arrival_s), certainty)
        ahead = world.calls[train.call + 1]
        if ahead.leg != NONE:
            leave_s = max(ahead.due_departure_s, max(arrival_s, now_s) + ahead.min_dwell_s)
            times_s = leave_s, _expected_arrival_s(world, tables, train.call + 1, leave_s)
            _add_call(world, tables, own, train, train.call + 1, times_s, certainty * punctual)
    end = _distinct_ends(settings, own) - 1
    for second in range(tables.forecast_w.shape[1]):
        tables.forecast_w[1, second] = tables.forecast_w[end, second] + end_w
        tables.forecast_w[0, second] += start_w
