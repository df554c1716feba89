"""What to say when no plan meets the request: the most saving and the lowest cap that hold."""

import math
from dataclasses import replace

from ...solvers.savings import rounded_down_pct
from ..days import in_words
from .levers import Levers
from .trials import Trial, TrialRunner

_CAP_HALVINGS = 7


def what_can_be_met(runner: TrialRunner, strongest: Levers) -> str:
    request, can = runner.request, []
    for levers in (Levers(), replace(strongest, cap_kw=None)):
        runner.on_design_days(levers)
    # A trial's saving can only fall when it is proved, so the best is found from the top down.
    while (most := max(_keeping_time(runner), key=lambda trial: trial.saving_pct)).delayed is None:
        runner.on_design_days(most.levers)
    if request.save_pct is not None:
        can.append(
            f"the most that can be saved is {rounded_down_pct(most.saving_pct)}%, with "
            f"{len(most.levers.cancelled)} of {len(runner.problem.trips)} trips cancelled"
        )
    if request.cap_kw is not None:
        lowest_kw = _lowest_cap_kw(runner, strongest)
        can.append(f"the lowest cap that can be held is {lowest_kw:,.0f} kW")
    under = "" if request.delays == "none" else f" with {in_words(request.delays)}"
    return (
        f"the request to {request.text} cannot be met{under}. Of the mixes tried, {'; '.join(can)}"
    )


def _keeping_time(runner: TrialRunner) -> list[Trial]:
    return [trial for trial in runner.trials.values() if trial and trial.keeps_time]


def _lowest_cap_kw(runner: TrialRunner, strongest: Levers) -> float:
    high_kw = math.ceil(min(t.peak_kw for t in _keeping_time(runner) if t.delayed is not None))
    low_kw = asked_kw if (asked_kw := runner.request.cap_kw or 0.0) < high_kw else 0.0
    for _ in range(_CAP_HALVINGS):
        cap_kw = math.ceil(0.5 * (low_kw + high_kw))
        trial = runner.on_own_day(levers := replace(strongest, cap_kw=cap_kw))
        if trial and trial.holds_cap(cap_kw):
            trial = runner.on_design_days(levers)
        if trial and trial.holds_cap(cap_kw):
            high_kw = cap_kw
        else:
            low_kw = cap_kw
    return high_kw
