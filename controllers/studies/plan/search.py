"""The search for the least harmful levers that meet a request.

Levers that change no timetable come first. Beyond them, running times and cancellations are traded
by the planner's estimates until the scenario's own day meets the request. The price of lateness is
then set as high as the delayed days allow. Only what simulation confirms is accepted.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from ....sim import InfeasibleError
from ...solvers.cancellations.choice import choose
from .estimates import Estimates
from .judge import Judge
from .lateness_price import FIRST, LOWEST, LatenessPrices
from .levers import Levers
from .shortfall import what_can_be_met
from .trials import Trial, TrialRunner
from .tuning import PROMISING_SHARE, SPARE_PCT, SURE_SAVING_PCT, Tuner

# With few trains, chance meetings decide the saving and estimates are poor, but runs are cheap.
_SPARE_TRAIN_STEPS, _MOST_SPARE_TRIES, _FAR_OVER_PCT = 1_000_000, 8, 1.0


class Planner:
    """`best()` returns the answer. Every setting that was tried stays in the runner."""

    def __init__(self, runner: TrialRunner) -> None:
        self._runner, self._request = runner, runner.request
        self._judge = Judge(runner)

    def best(self) -> Trial:
        runner, request = self._runner, self._request
        for levers in self._free_steps():
            trial = runner.on_own_day(levers)
            if trial and self._judge.is_punctual(trial):
                self._judge.submit(levers)
            if not request.cheapest and (best := self._judge.best()):
                return best
        if request.cheapest:
            self._tuner.aim_for_least_cost()
        if request.cap_kw is None or self._tuner.converge_under_cap():
            self._tuner.fit_delayed_days()
        if request.cheapest:
            self._try_other_prices()
        if request.allows("shifts") and request.delays != "heavy":
            self._try_shifts()
        self._try_thinning_alone()
        self._try_gentler_mixes()
        if self._judge.best() is None:
            self._judge.prove_least_costly()
        if self._judge.best() is None:
            self._try_everything()
        if (best := self._judge.best()) is None:
            raise InfeasibleError(what_can_be_met(runner, self.estimates.strongest))
        return best

    @cached_property
    def estimates(self) -> Estimates:
        runner = self._runner
        estimates = Estimates(runner, self._free)
        estimates.learn(runner.on_own_day(replace(self._free, cap_kw=None)) or runner.baseline)
        return estimates

    @cached_property
    def thinning_alone(self) -> Trial | None:
        """What `railwatt thin` would choose, for comparison. None if it cannot meet a saving."""
        if not self._request.save_pct:
            return None
        try:
            outcome = choose(self._runner.problem, self._request.save_pct).outcome
        except InfeasibleError:
            return None
        return self._runner.on_own_day(Levers(cancelled=outcome.candidate.trips))

    @cached_property
    def _prices(self) -> LatenessPrices:
        return LatenessPrices(self._runner.timetabler.pacing(frozenset(), False).usual_kwh_per_s)

    @cached_property
    def _tuner(self) -> Tuner:
        return Tuner(self._runner, self.estimates, self._prices)

    @cached_property
    def _free(self) -> Levers:
        """The levers that cost passengers next to nothing, and that help."""
        request, runner = self._request, self._runner
        price = self._prices.at(FIRST) if request.allows("cooperative") else None
        free = Levers(eco=True, late_kwh_per_s=price)
        # Slower trains return less, so driving for energy may cost some. Then it is left out.
        if (driven := runner.on_own_day(free)) is None or driven.saving_pct < SURE_SAVING_PCT:
            tried = filter(None, map(runner.on_design_days, (Levers(), Levers(eco=True), free)))
            free = max(tried, key=lambda trial: trial.saving_pct).levers
        return replace(free, shorter=bool(request.shorter), cap_kw=request.cap_kw)

    def _free_steps(self) -> Iterator[Levers]:
        """The settings that change no times, from the least change to the most."""
        request = self._request
        yield Levers()
        if not request.save_pct:
            yield Levers(cap_kw=request.cap_kw)
        yield Levers(eco=True, cap_kw=request.cap_kw)
        yield replace(self._free, shorter=False)
        yield self._free

    def _try_other_prices(self) -> None:
        best = self._judge.best()
        if best and best.levers.late_kwh_per_s is not None:
            for multiple in (LOWEST, 0.5 * FIRST, 3 * FIRST):
                self._judge.submit(replace(best.levers, late_kwh_per_s=self._prices.at(multiple)))

    def _try_shifts(self) -> None:
        """Shift the best timetable, and give back running time if that does less harm."""
        best, estimates = self._judge.best(), self.estimates
        if best is None or (best.harm <= 0 and not self._request.cheapest):
            return
        shifted = self._judge.submit(replace(best.levers, shifts=True))
        if shifted is None or not self._judge.meets(shifted) or self._request.cheapest:
            return
        if best.saving_pct > self._tuner.target_pct + SPARE_PCT:  # it is the cap that binds
            return
        needed_pct = best.own_pct - (shifted.own_pct - best.own_pct)
        spared = estimates.least_harm(best.own_pct) - estimates.least_harm(needed_pct)
        if shifted.harm - spared < (1 - PROMISING_SHARE) * best.harm:
            self._tuner.refit_from(shifted)

    def _try_thinning_alone(self) -> None:
        request, best = self._request, self._judge.best()
        alone = self.thinning_alone if request.allows("cancellations") else None
        if alone and (best is None or self._judge.cost(alone) < self._judge.cost(best)):
            self._judge.submit(replace(alone.levers, cap_kw=request.cap_kw))

    def _try_gentler_mixes(self) -> None:
        """While the answer saves far too much, try the likeliest mix that would do less harm."""
        runner, target_pct = self._runner, self._tuner.target_pct
        affordable = _SPARE_TRAIN_STEPS // int(runner.days.baseline.summary["train_steps"])
        for _ in range(min(affordable, _MOST_SPARE_TRIES) if target_pct else 0):
            best = self._judge.best()
            if best and (best.harm <= 0 or best.saving_pct < target_pct + _FAR_OVER_PCT):
                return
            gentler = [
                (saving_pct, levers)
                for saving_pct, harm, levers in self.estimates.mixes()
                if levers not in runner.trials and (best is None or harm < best.harm)
            ]
            if not gentler:
                return
            self._tuner.learn_from(levers := max(gentler, key=lambda mix: mix[0])[1])
            self._judge.submit(levers)

    def _try_everything(self) -> None:
        """The last resort: every lever at its strongest, and then only as far as is needed."""
        strongest = self.estimates.strongest
        self._judge.submit(strongest)
        self._judge.submit(replace(strongest, ease=None))
        if self._judge.best() is None:
            price = strongest.late_kwh_per_s and self._prices.at(LOWEST)
            shifts = self._request.allows("shifts")
            trial = self._judge.submit(replace(strongest, late_kwh_per_s=price, shifts=shifts))
            if trial is not None and self._judge.meets(trial):
                self._tuner.refit_from(trial)
