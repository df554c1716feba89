"""A setting of the levers, made into a scenario and simulated on the design days."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....sim import Scenario
from ..days import AS_IT_STANDS, DayRunner
from ..outcome import Outcome, Pair
from ..paired_runs import PairedRuns
from .levers import Levers, Timetabler
from .request import Request

# A timetable does not work if its trains run this much later than today's, on average.
MOST_ADDED_DELAY_S = 60.0
CAP_TOLERANCE_KW = 1e-3
# A few days may agree by chance, so the margin on their saving is never less than this.
_LEAST_DOUBT_PCT = 0.2


@dataclass(frozen=True, eq=False)
class Trial:
    """What a setting gave as the scenario stands, and on the design days if it was run on them."""

    levers: Levers
    scenario: Scenario
    own: Pair
    delayed: Sequence[Pair] | None = None

    @cached_property
    def outcome(self) -> Outcome:
        return self.own.outcome

    @property
    def own_pct(self) -> float:
        """The saving on the scenario's own day."""
        return self.own.cut_pct("supplied_kwh")

    @cached_property
    def delayed_pct(self) -> float:
        """The saving on a poor one of the design days; infinity if none has been run."""
        if not self.delayed:
            return math.inf
        savings_pct = [pair.cut_pct("supplied_kwh") for pair in self.delayed]
        # A day falls one deviation short about one time in six, and the mean is uncertain too.
        doubt_pct = np.std(savings_pct, ddof=1) * (1 + 1 / math.sqrt(len(savings_pct)))
        return float(np.mean(savings_pct) - doubt_pct - _LEAST_DOUBT_PCT)

    @property
    def saving_pct(self) -> float:
        """The saving that can be counted on."""
        return min(self.own_pct, self.delayed_pct)

    @property
    def peak_kw(self) -> float:
        return max(pair.changed.within["peak_kw"] for pair in (self.own, *(self.delayed or ())))

    @property
    def keeps_time(self) -> bool:
        mean_s = float(np.mean([pair.added_delay_s for pair in self._days]))
        return max(self.own.added_delay_s, mean_s) <= MOST_ADDED_DELAY_S

    def holds_cap(self, cap_kw: float | None) -> bool:
        """Whether it stays under a cap, if there is one, and keeps time."""
        return self.keeps_time and self.peak_kw <= (cap_kw or math.inf) + CAP_TOLERANCE_KW

    @cached_property
    def harm(self) -> float:
        return float(np.mean([pair.harm for pair in self._days]))

    @cached_property
    def saved_cost(self) -> float:
        return float(np.mean([pair.outcome["saved_cost"] or 0.0 for pair in self._days]))

    @property
    def _days(self) -> Sequence[Pair]:
        return self.delayed or [self.own]


class TrialRunner:
    """Simulates each setting once. `trials` has None where the railway seized up."""

    def __init__(self, scenario: Scenario, request: Request, runner: DayRunner) -> None:
        self.request, self.timetabler = request, Timetabler(scenario, request)
        self.problem, self.today = self.timetabler.problem, self.timetabler.today
        self.days = PairedRuns(self.today, request.span, request.delays, runner)
        self.baseline = Trial(Levers(), self.today, Pair(self.days.baseline, self.days.baseline))
        self.trials: dict[Levers, Trial | None] = {Levers(): self.baseline}

    def each_on_own_day(self, settings: Sequence[Levers]) -> list[Trial | None]:
        """The scenario's own day has its own delays and seed."""
        new = [levers for levers in dict.fromkeys(settings) if levers not in self.trials]
        scenarios = [self.timetabler.scenario(levers) for levers in new]
        pairs = self.days.pairs([(scenario, AS_IT_STANDS) for scenario in scenarios])
        for levers, scenario, pair in zip(new, scenarios, pairs, strict=True):
            self.trials[levers] = pair and Trial(levers, scenario, pair)
        return [self.trials[levers] for levers in settings]

    def on_own_day(self, levers: Levers) -> Trial | None:
        return self.each_on_own_day([levers])[0]

    def on_design_days(self, levers: Levers) -> Trial | None:
        """On the scenario's own day, and on the days with the delays that were asked for."""
        if (trial := self.on_own_day(levers)) is not None and trial.delayed is None:
            pairs = self.days.on_design_days(trial.scenario)
            ran = [pair for pair in pairs if pair is not None]
            proved = Trial(levers, trial.scenario, trial.own, ran)
            self.trials[levers] = proved if len(ran) == len(pairs) else None
        return self.trials[levers]

    def estimate(self, levers: Levers) -> tuple[float, float]:
        """The planner's energy in the window, and the harm, with no simulation."""
        pacing, changes = self.timetabler.changes(levers)
        energy_kwh = pacing.energy_kwh(changes)
        if self.today.demand is not None:
            thinning_hours = self.problem.weigh(levers.cancelled).f4_lateness_hours
            return energy_kwh, thinning_hours + pacing.riding_hours(changes)
        trips = enumerate(
            zip(self.problem.trips, pacing.by_trip(pacing.lost_s(changes)), strict=True)
        )
        times_s = {t.name: t.arrivals_s + s for n, (t, s) in trips if n not in levers.cancelled}
        return energy_kwh, self.days.gauge.mean_lateness_s(times_s)
