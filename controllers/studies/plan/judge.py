"""Which of the settings that were tried meet the request, and which of those is best."""

import math

from .levers import Levers
from .trials import Trial, TrialRunner

# A cap that adds less than this to the mean delay is not worth easing with a changed timetable.
_HARMLESS_DELAY_S = 1.0


class Judge:
    """A setting is an answer only once it has met the request on the design days too."""

    def __init__(self, runner: TrialRunner) -> None:
        self._runner, self._request = runner, runner.request

    def meets(self, trial: Trial) -> bool:
        enough = trial.saving_pct >= (self._request.save_pct or -math.inf)
        return enough and trial.holds_cap(self._request.cap_kw)

    def is_punctual(self, trial: Trial) -> bool:
        return trial.levers.cap_kw is None or trial.own.added_delay_s <= _HARMLESS_DELAY_S

    def cost(self, trial: Trial) -> tuple[float, int]:
        """The harm, or for the cheapest plan the net cost in money; then the trips cancelled.

        A harm below 0 counts as 0, so nothing is cancelled just to make other journeys quicker.
        """
        cost, value = max(trial.harm, 0.0), self._request.value_of_time
        if value is not None:
            cost = value * cost - trial.saved_cost
        return cost, len(trial.levers.cancelled)

    def best(self) -> Trial | None:
        """The least costly answer so far. It must have the cap, unless it changes nothing."""
        proved = (t for t in self._runner.trials.values() if t and t.delayed is not None)
        cap_kw = self._request.cap_kw
        answers = (t for t in proved if t.levers.cap_kw == cap_kw or t.levers == Levers())
        return min(filter(self.meets, answers), key=self.cost, default=None)

    def submit(self, levers: Levers) -> Trial | None:
        """Run a setting on the scenario's own day, and if that goes well, on the design days."""
        trial = self._runner.on_own_day(levers)
        return self._runner.on_design_days(levers) if trial and self.meets(trial) else trial

    def prove_least_costly(self) -> None:
        """Run the design days for the settings that still lack them, until one is an answer."""
        trials = (t for t in self._runner.trials.values() if t and t.delayed is None)
        capped = (t for t in trials if t.levers.cap_kw == self._request.cap_kw)
        for trial in sorted(filter(self.meets, capped), key=self.cost):
            if (proved := self._runner.on_design_days(trial.levers)) and self.meets(proved):
                return
