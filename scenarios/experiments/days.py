"""A study's days, shared among local processes or a cluster's workers."""

from collections.abc import Sequence
from contextlib import closing

from ...controllers.studies.days import Day, DayResult, DayRunner, run_here
from ...sim import InfeasibleError
from ...sim.clock import WHOLE_RUN
from .cluster import run_on_cluster
from .jobs import Job, stack_of
from .processes import require_process_count, run_locally

# A shorter run takes less time than starting a process for it.
_WORTH_A_PROCESS_STEPS = 200_000


def day_runner(jobs: int | None = 1, scheduler: str | None = None) -> DayRunner:
    """`jobs` is the number of local processes; None is one per core. A scheduler overrides it."""
    require_process_count(jobs)
    train_steps = 0.0

    def run_days(days: Sequence[Day]) -> list[DayResult | InfeasibleError]:
        nonlocal train_steps
        is_local = scheduler is None and (jobs == 1 or train_steps < _WORTH_A_PROCESS_STEPS)
        # A lone day is run here, which also makes the run curves that later processes inherit.
        if len(days) > 1 and not is_local:
            return _run_elsewhere(days, jobs, scheduler)
        found = run_here(days)
        steps = (day.summary["train_steps"] for day in found if isinstance(day, DayResult))
        train_steps = max(steps, default=train_steps)
        return found

    return run_days


def _run_elsewhere(
    days: Sequence[Day], jobs: int | None, scheduler: str | None
) -> list[DayResult | InfeasibleError]:
    work = [
        Job(
            day.scenario.model_copy(update={"controllers": ()}),
            stack_of([getattr(each, "_railwatt_spec", each) for each in day.scenario.controllers]),
            day.scenario.seed,
            window=None if day.span == WHOLE_RUN else day.span,
            processes=day.processes,
            measure=day.measure,
        )
        for day in days
    ]
    found: dict[int, DayResult | InfeasibleError] = {}
    outcomes = run_locally(work, jobs) if scheduler is None else run_on_cluster(work, scheduler)
    with closing(outcomes):
        for index, outcome in outcomes:
            if isinstance(outcome.error, InfeasibleError):
                found[index] = outcome.error
            elif outcome.error is not None:
                raise outcome.error
            elif outcome.summary is not None:
                within = outcome.window_summary or outcome.summary
                found[index] = DayResult(outcome.summary, within, outcome.measured)
    return [found[index] for index in range(len(days))]
