"""Choosing the least harmful of the sets that meet the limits, and checking it by simulation."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from operator import attrgetter

from ....sim import InfeasibleError, Result
from ..savings import rounded_down_pct
from .problem import Candidate, Problem
from .search import Search, weigh_every_set

# A search is repeated this often to come closer to the target, and longer only to reach it.
_FINE_TRIES = 3
_MOST_TRIES = 12
# While runs are cheap, sets are simulated one by one rather than trusted to a corrected estimate.
_SPARE_TRAIN_STEPS = 20_000_000
_MOST_SPARE_RUNS = 200
# A set's yield is its simulated saving over its estimated one.
_LEAST_YIELD = 0.25
_YIELD_SCATTER = 1.03
_ROUNDING_PCT = 1e-9


@dataclass(frozen=True)
class Outcome:
    """A set of cancellations, and what became of it in simulation."""

    candidate: Candidate
    result: Result
    saving_pct: float


@dataclass(frozen=True)
class Choice:
    """The outcome that was chosen, the sets that were weighed and kept, and the Pareto set."""

    outcome: Outcome
    enumerated: bool
    load_limit_pct: float
    candidates: list[Candidate]
    kept: list[Candidate]
    pareto: list[Candidate]


def pareto_set(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Those that no other beats on f3 and f4, by rising f3. Of a tie, the one that saves most."""
    front: list[Candidate] = []
    order = attrgetter("f3_riding_hours", "f4_lateness_hours", "f1_energy_kwh")
    for candidate in sorted(candidates, key=order):
        if not front or candidate.f4_lateness_hours < front[-1].f4_lateness_hours:
            front.append(candidate)
    return front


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
    limit_pct = problem.usual_load_limit_pct if max_load_pct is None else max_load_pct
    if fullest_pct > limit_pct:
        raise InfeasibleError(
            f"a load limit of {limit_pct:g}% cannot be met: the best is {fullest_pct:.1f}%, "
            "with no trip cancelled"
        )
    most = len(problem.trips) if max_cancelled is None else max_cancelled
    enumerated = (enumerate_if_few or not problem.rounds) and weigh_every_set(problem, most)
    trials = _Trials(problem, save_pct, most, limit_pct, enumerated, progress)
    search = None if enumerated else Search(problem, most, limit_pct)
    affordable = _SPARE_TRAIN_STEPS // int(problem.baseline.summary["train_steps"])
    spare_runs = min(affordable, _MOST_SPARE_RUNS) if enumerated else min(affordable // 4, 20)

    if enumerated:
        trials.try_in_turn(save_pct, spare_runs)
    trials.converge_on_saving(search)
    if trials.met and search is not None:
        trials.try_in_turn(save_pct / (trials.best_yield() * _YIELD_SCATTER), spare_runs)
    if not trials.met:  # out of reach by the estimate, but perhaps not in simulation
        by_saving = sorted(trials.allowed(), key=lambda c: (-c.saving_pct, c.harm))
        for candidate in [search.most_saving()] if search else by_saving[: spare_runs + 1]:
            trials.try_best_of([candidate])
            hope_pct = candidate.saving_pct * trials.best_yield() * _YIELD_SCATTER
            if hope_pct < trials.most_saved().saving_pct:
                break
    if not trials.met:
        best = trials.most_saved()
        raise InfeasibleError(_out_of_reach(problem, save_pct, best, most, limit_pct))
    return min(trials.met, key=lambda choice: choice.outcome.candidate.harm)


@dataclass
class _Trials:
    """Simulates choices. Some fall short, for cancelling loses regeneration and loads others."""

    problem: Problem
    save_pct: float
    most_trips: int
    limit_pct: float
    enumerated: bool
    progress: Callable[[float], None] | None
    outcomes: dict[Candidate, Outcome] = field(default_factory=dict)
    met: list[Choice] = field(default_factory=list)

    def _weighed(self) -> list[Candidate]:
        return [c for c in self.problem.weighed.values() if len(c.trips) <= self.most_trips]

    def allowed(self) -> list[Candidate]:
        return [c for c in self._weighed() if c.f2_load_pct <= self.limit_pct]

    def _meets(self, outcome: Outcome) -> bool:
        return outcome.saving_pct >= self.save_pct - _ROUNDING_PCT

    def _kept(self, needed_pct: float) -> list[Candidate]:
        short = {c for c, outcome in self.outcomes.items() if not self._meets(outcome)}
        least_pct = needed_pct - _ROUNDING_PCT
        return [c for c in self.allowed() if c.saving_pct >= least_pct and c not in short]

    def best_yield(self) -> float:
        return max(map(_yield, self.outcomes.values()))

    def most_saved(self) -> Outcome:
        return max(self.outcomes.values(), key=lambda outcome: outcome.saving_pct)

    def try_best_of(self, kept: list[Candidate]) -> Outcome:
        pareto = pareto_set(kept)
        best = min(pareto, key=lambda candidate: candidate.harm)
        if best not in self.outcomes:
            self.outcomes[best] = Outcome(best, *self.problem.simulate(best))
        if self._meets(outcome := self.outcomes[best]):
            sets = self._weighed(), kept, pareto
            self.met.append(Choice(outcome, self.enumerated, self.limit_pct, *sets))
        if self.progress is not None:
            self.progress(len(self.outcomes) / (len(self.outcomes) + 2))
        return outcome

    def try_in_turn(self, needed_pct: float, runs: int) -> None:
        """Simulate the least harmful set that is left, until one meets the saving."""
        for _ in range(runs):
            if not (kept := self._kept(needed_pct)) or self._meets(self.try_best_of(kept)):
                return

    def converge_on_saving(self, search: Search | None) -> None:
        """Correct what is asked of the estimate until the real saving is just enough."""
        problem, needed_pct = self.problem, self.save_pct
        step_pct = max((problem.savings_pct[list(r)].sum() for r in problem.rounds), default=0.0)
        for tries in range(1, _MOST_TRIES + 1):
            if self.met and (search is None or tries > _FINE_TRIES):
                return
            if search is not None and needed_pct > 0:
                search.weigh_sets(needed_pct)
            if not (kept := self._kept(needed_pct)):
                return
            outcome = self.try_best_of(kept)
            if self._meets(outcome) and outcome.saving_pct - self.save_pct <= step_pct / 2:
                return
            needed_pct = self.save_pct / _yield(outcome) + 0.1 * step_pct * tries


def _yield(outcome: Outcome) -> float:
    estimate_pct = outcome.candidate.saving_pct
    return max(outcome.saving_pct / estimate_pct, _LEAST_YIELD) if estimate_pct > 0 else 1.0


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
        f"{rounded_down_pct(best.saving_pct):.1f}%, by cancelling "
        f"{len(best.candidate.trips)} of {len(problem.trips)} trips, "
        f"with {', '.join(limits[:-1])} and {limits[-1]}"
    )
