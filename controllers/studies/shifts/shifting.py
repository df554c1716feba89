"""Shift a timetable's departures so that braking feeds acceleration, proved by simulation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ....sim import Scenario
from ....sim.arrays import Table
from ....sim.railway.timetable import schedule, with_trips
from ....sim.railway.trips import ScheduledTrip
from ...solvers.checks import require, span_of
from ..apply_controllers import with_controllers_applied
from ..days import AS_IT_STANDS, DayRunner, Level, fitting_days, run_here
from ..outcome import Pair, stress_figures
from ..paired_runs import PairedRuns
from .estimate import Estimate
from .optimiser import Goal, Optimiser
from .survey import Survey, survey

# For each round, its sweeps and its heat, which scales the noise of the search.
# On a network the estimate learns from each round's run.
_EXACT_ROUNDS = ((60, 1.0),)
_LEARNING_ROUNDS = ((6, 1.0), (16, 1.0), (12, 0.3))
_FEWEST_SWEEPS, _DELAYED_HEAT = 4, 0.3
# Shifts would overfit a few days, so they are designed on as many as can be afforded.
_TRAIN_STEPS, _FEWEST_DAYS, _MOST_DAYS = 600_000, 5, 24
# Shifts may not buy their saving with lateness.
_MOST_ADDED_DELAY_S = 1.0
_SEARCH_SHARE = 0.7


@dataclass(frozen=True, eq=False)
class Coordination:
    """`figures` is what `railwatt coordinate --json` prints; `scenario` has the shifted times."""

    figures: dict[str, Any]
    scenario: Scenario


def coordinate(
    scenario: Scenario,
    *,
    objective: Literal["energy", "peak"] = "energy",
    window: str | None = None,
    max_shift_s: int = 10,
    max_early_s: int | None = None,
    max_extra_dwell_s: int | None = None,
    delays: Level = "light",
    progress: Callable[[float], None] | None = None,
) -> Coordination:
    """Move departures by whole seconds, to cut the supplied energy or the peak in a window.

    The shifts are designed over days with `delays`, and judged on others. Running times, least
    dwells, turn-rounds and the signalling are kept. If simulation shows no gain, nothing is moved.
    """
    goal = Goal(objective, span_of(window), max_shift_s, max_early_s, max_extra_dwell_s, delays)
    return coordinated(scenario, goal, run_here, progress or (lambda _: None))


def coordinated(
    scenario: Scenario, goal: Goal, runner: DayRunner, progress: Callable[[float], None]
) -> Coordination:
    """`coordinate`, with the days run by `runner`."""
    today = with_controllers_applied(scenario)
    days = PairedRuns(today, goal.window, goal.delays, runner)
    require(days.baseline.within["supplied_kwh"] > 0, "no energy is supplied in the window")
    # On few days the search may overfit them, so a design for punctual trains competes with it.
    goals = list(dict.fromkeys([goal, replace(goal, delays="none")]))
    changed, own, shifts_s, best_pct = today, Pair(days.baseline, days.baseline), {}, 0.0
    for number, each in enumerate(goals):
        part = _SEARCH_SHARE / len(goals)
        found_s = find_shifts(
            today, each, progress=lambda s, n=number, p=part: progress((n + s) * p)
        )
        if not found_s:
            continue
        shifted = with_shifts(today, found_s)
        pairs = [*days.pairs([(shifted, AS_IT_STANDS)]), *days.on_design_days(shifted)]
        if (gain_pct := _gain_pct(goal, pairs)) > best_pct and pairs[0] is not None:
            changed, own, shifts_s, best_pct = shifted, pairs[0], found_s, gain_pct
    unseen = days.on_unseen_days(changed)
    figures = {
        **own.outcome,
        "peak_cut_pct": own.cut_pct("peak_kw"),
        "delays": goal.delays,
        "stress": {level: stress_figures(level, pairs) for level, pairs in unseen.items()},
        "early": days.gauge.early_departures(schedule(changed)),
        "baseline": own.today.summary,
        "shifted": own.changed.summary,
        "shifts_s": shifts_s,
    }
    return Coordination(figures, changed)


def _gain_pct(goal: Goal, pairs: Sequence[Pair | None]) -> float:
    """The mean cut over some days. It is 0 unless the first gains, and trains keep time."""
    ran = [pair for pair in pairs if pair is not None]
    if len(ran) < len(pairs) or np.mean([p.added_delay_s for p in ran]) > _MOST_ADDED_DELAY_S:
        return 0.0
    cuts_pct = [p.cut_pct("peak_kw" if goal.objective == "peak" else "supplied_kwh") for p in ran]
    return float(np.mean(cuts_pct)) if cuts_pct[0] > 0 else 0.0


def find_shifts(
    scenario: Scenario,
    goal: Goal,
    effort: float = 1.0,
    progress: Callable[[float], None] = lambda _: None,
) -> dict[str, list[int]]:
    """The best shifts by the estimate, for the trips that move.

    They are made for one punctual day and several with the goal's delays. Scripted disturbances
    are left out, since a timetable cannot foresee those.
    """
    plain = scenario.replace(step_s=1.0, disturbances=())
    calm = plain.replace(random_delays=None)
    first = survey(calm)
    if not len(first.trips):
        return {}
    surveys = [first]
    if goal.delays != "none":
        count = min(max(_TRAIN_STEPS // len(first.trips), _FEWEST_DAYS), _MOST_DAYS)
        surveys += [
            survey(delays.applied_to(plain)) for delays in fitting_days(plain, goal.delays, count)
        ]
    estimate = Estimate(first)
    optimiser = Optimiser(surveys, estimate, goal)
    # A mean over days is smoother than one day, and so needs less noise and fewer sweeps.
    effort, calming = effort / len(surveys) ** 0.7, 1.0 if len(surveys) == 1 else _DELAYED_HEAT
    rounds, moved = _EXACT_ROUNDS if estimate.is_exact else _LEARNING_ROUNDS, {}
    for number, (sweeps, heat) in enumerate(rounds):
        if moved:
            estimate.learn(survey(with_shifts(calm, moved)))
        shifts_s = optimiser.improve(
            max(round(effort * sweeps), _FEWEST_SWEEPS),
            calming * heat,
            lambda share, number=number: progress((number + share) / len(rounds)),
        )
        moved = _by_trip(first, shifts_s)
    return moved


def _by_trip(first: Survey, shifts_s: Table) -> dict[str, list[int]]:
    records = first.tables.world.trips
    spans = zip(first.tables.trips, records["first_call"], records["last_call"], strict=True)
    return {t.name: shifts_s[a:b].tolist() for t, a, b in spans if shifts_s[a:b].any()}


def with_shifts(scenario: Scenario, shifts_s: dict[str, list[int]]) -> Scenario:
    """Move each departure, and the arrival that follows it. Trains keep their workings."""
    trips = schedule(scenario)
    by_name = {trip.name: trip for trip in trips}
    for trip in trips:
        own_s = shifts_s.get(trip.name, [])
        if len(own_s) == len(trip.route.legs):
            trip.arrivals_s = np.add(trip.arrivals_s, [own_s[0], *own_s]).clip(min=0).round(6)
            trip.departures_s = np.add(trip.departures_s, [*own_s, own_s[-1]]).round(6)
    for trip in trips:
        if trip.next_trip is not None:
            _keep_link(trip, by_name[trip.next_trip])
    return with_trips(scenario, trips)


def _keep_link(trip: ScheduledTrip, following: ScheduledTrip) -> None:
    following.vehicle = trip.vehicle = trip.vehicle or f"train of {trip.name}"
    if trip.stays_on:
        following.arrivals_s[0] = trip.arrivals_s[-1]
