"""The filters, the Pareto set and the choice, held to the target by simulation."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ...sim import InfeasibleError, Result
from .problem import Candidate, Problem
from .search import Search, weigh_every_set

# A search is repeated this often to come closer to the target, and longer only to reach it.
_FINE_TRIES = 3
_MOST_TRIES = 30
# Enumerated sets that fall short are struck off one by one, so many times.
_STRIKES = 10
_ROUNDING_PCT = 1e-9


@dataclass(frozen=True)
class Outcome:
    """A set of cancellations, and what became of it in simulation."""

    candidate: Candidate
    result: Result
    saving_pct: float


@dataclass(frozen=True)
class Choice:
    """The outcome that was chosen, with the sets that were weighed, kept, and beaten by none."""

    outcome: Outcome
    enumerated: bool
    load_limit_pct: float
    candidates: list[Candidate]
    kept: list[Candidate]
    pareto: list[Candidate]


def pareto_set(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Those that no other beats on one of f3 and f4 without losing on the other, by rising f3."""
    front: list[Candidate] = []
    last = (-math.inf, math.inf)
    for candidate in sorted(candidates, key=_point):
        if _point(candidate) == last or candidate.f4_lateness_hours < last[1]:
            front.append(candidate)
            last = _point(candidate)
    return front


def _point(candidate: Candidate) -> tuple[float, float]:
    return candidate.f3_riding_hours, candidate.f4_lateness_hours


def choose(
    problem: Problem,
    save_pct: float,
    *,
    max_cancelled: int | None = None,
    max_load_pct: float | None = None,
    enumerate_if_few: bool = True,
    progress: Callable[[float], None] | None = None,
) -> Choice:
    """The least harmful cancellations that save `save_pct` in simulation.

    The load limit is by default 100%, or the full timetable's highest load if that is more.
    """
    fullest_pct = problem.unthinned.f2_load_pct
    limit_pct = max(100.0, fullest_pct) if max_load_pct is None else max_load_pct
    if fullest_pct > limit_pct:
        raise InfeasibleError(
            f"a load limit of {limit_pct:g}% cannot be met: the best is {fullest_pct:.1f}%, "
            "with no trip cancelled"
        )
    most = len(problem.trips) if max_cancelled is None else max_cancelled
    enumerated = (enumerate_if_few or not problem.rounds) and weigh_every_set(problem, most)
    search = None if enumerated else Search(problem, most, limit_pct)
    step_pct = max((problem.savings_pct[list(r)].sum() for r in problem.rounds), default=0.0)

    outcomes: dict[Candidate, Outcome] = {}
    choices: list[Choice] = []
    short: set[Candidate] = set()
    needed_pct = save_pct
    for tries in range(1, _MOST_TRIES + 1):
        if search is not None and needed_pct > 0:
            search.weigh_sets(needed_pct)
        weighed = [c for c in problem.weighed.values() if len(c.trips) <= most]
        allowed = [c for c in weighed if c.f2_load_pct <= limit_pct]
        kept = [c for c in allowed if c.saving_pct >= needed_pct - _ROUNDING_PCT and c not in short]
        out_of_reach = not kept or tries == _MOST_TRIES
        if out_of_reach:  # by the estimate; the simulation has the last word
            kept = [max(allowed, key=lambda c: (c.saving_pct, -c.harm))]
        pareto = pareto_set(kept)
        best = min(pareto, key=lambda c: (c.harm, c.f1_energy_kwh))
        repeated = best in outcomes
        outcome = outcomes[best] = outcomes.get(best) or Outcome(best, *problem.simulate(best))
        if progress is not None:
            progress(tries / (tries + 1))
        spare_pct = outcome.saving_pct - save_pct
        if spare_pct >= -_ROUNDING_PCT:
            choices.append(Choice(outcome, enumerated, limit_pct, weighed, kept, pareto))
            if enumerated or repeated or spare_pct <= step_pct / 2:
                break
        else:
            short.add(best)
        if out_of_reach or (choices and tries >= _FINE_TRIES):
            break
        if not enumerated or tries >= _STRIKES:
            # Cancelling loses regeneration and loads the other trains, so the estimate is off.
            margin_pct = step_pct * 0.1 * tries
            realised = outcome.saving_pct / best.saving_pct if outcome.saving_pct > 0 else 0.5
            needed_pct = save_pct / realised + margin_pct
    if not choices:
        best_outcome = max(outcomes.values(), key=lambda outcome: outcome.saving_pct)
        raise InfeasibleError(_out_of_reach(problem, save_pct, best_outcome, most, limit_pct))
    return min(choices, key=lambda choice: choice.outcome.candidate.harm)


def _out_of_reach(
    problem: Problem, save_pct: float, best: Outcome, most_trips: int, limit_pct: float
) -> str:
    limits = ["first and last trains spared", "a train for every trip"]
    if most_trips < len(problem.trips):
        limits.append(f"at most {most_trips} cancelled")
    if any(candidate.f2_load_pct > limit_pct for candidate in problem.weighed.values()):
        limits.append(f"loads up to {limit_pct:.4g}%")
    return (
        f"a saving of {save_pct:g}% cannot be met: the best is "
        f"{math.floor(best.saving_pct * 10 + _ROUNDING_PCT) / 10:.1f}%, by cancelling "
        f"{len(best.candidate.trips)} of {len(problem.trips)} trips, "
        f"with {', '.join(limits[:-1])} and {limits[-1]}"
    )
