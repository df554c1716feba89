"""The naive way to thin, for comparison: every n-th trip, whoever is waiting for it."""

from collections import defaultdict

from ....sim.railway.track import Section
from .choice import Outcome
from .problem import Problem

_MOST_SIMULATIONS = 8
_FINEST_STEP = 1e-4


def nth_trips(problem: Problem, n: float) -> frozenset[int]:
    """Every n-th departure from each terminus, with the rest of its round. n need not be whole."""

    def start(trip: int) -> Section:
        return problem.trips[trip].route.sections[0]

    by_first = {trips[0]: trips for trips in problem.rounds}
    owed: dict[Section, float] = defaultdict(float)
    cancelled: set[int] = set()
    for trip in sorted({trip for trips in problem.rounds for trip in trips}):
        owed[start(trip)] += 1 / n
        trips = by_first.get(trip)
        if trips and owed[start(trip)] > 1 - 1e-9 and cancelled.isdisjoint(trips):
            cancelled.update(trips)
            for other in trips:
                owed[start(other)] -= 1
    return frozenset(cancelled)


def every_nth(problem: Problem, n: float) -> Outcome:
    """Cancel every n-th trip, and simulate."""
    candidate = problem.weigh(nth_trips(problem, n))
    return Outcome(candidate, *problem.simulate(candidate))


def nth_for_saving(problem: Problem, save_pct: float) -> tuple[float, Outcome] | None:
    """About the largest n that saves `save_pct` in simulation, or None if none was found."""
    needed_pct = save_pct
    for _ in range(_MOST_SIMULATIONS):
        low, high = 0.0, 1.0
        while high - low > _FINEST_STEP:
            share = (low + high) / 2
            if problem.savings_pct[list(nth_trips(problem, 1 / share))].sum() >= needed_pct:
                high = share
            else:
                low = share
        outcome = every_nth(problem, 1 / high)
        if outcome.saving_pct >= save_pct:
            return 1 / high, outcome
        if high == 1.0:
            break
        needed_pct = outcome.candidate.saving_pct + save_pct - outcome.saving_pct
    return None
