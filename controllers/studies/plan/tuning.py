"""Tuning a mix of levers: simulate what the estimates choose, correct them, and choose again."""

import math
from dataclasses import replace

from ....sim.units import PERCENT
from ...solvers.savings import reduction_pct
from .estimates import Estimates
from .judge import Judge
from .lateness_price import LatenessPrices
from .levers import Levers
from .trials import Trial, TrialRunner

# A saving below this may be chance.
SURE_SAVING_PCT = 1.0
# Delayed days that save this much more than was asked are worth another try at a higher price.
SPARE_PCT = 1.5
# A change is followed up if it promises to do this share less harm.
PROMISING_SHARE = 0.05
# After a few tries the cancellations are kept, and only the running times change.
_MOST_TRIES, _TRIES_WITH_ANY_CANCELLATIONS = 7, 4
_MARGIN_PCT, _CLOSE_PCT = 0.2, 0.4
# Until it is measured, a price e times higher is taken to cost this much of the saving.
_PCT_PER_LOG_PRICE, _LEAST_PCT_PER_LOG_PRICE = 5.0, 0.5
_MORE_FOR_CAP_PCT = 4.0
# Trains cannot put off their power for this long, so the mean over it must fit under a cap.
_BUSY_S = 900.0
_CHEAPEST_STEP_PCT, _CHEAPEST_TRIES = 1.0, 3


class Tuner:
    """`target_pct` is the saving to aim for: the one asked for, or more where that is cheaper."""

    def __init__(self, runner: TrialRunner, estimates: Estimates, prices: LatenessPrices) -> None:
        self._runner, self._request, self._judge = runner, runner.request, Judge(runner)
        self._estimates, self._prices = estimates, prices
        self.target_pct = runner.request.save_pct or 0.0

    def learn_from(self, levers: Levers | None) -> Trial | None:
        """Run a setting on the scenario's own day, and correct the estimates by it."""
        if (trial := levers and self._runner.on_own_day(levers)) is not None:
            self._estimates.learn(trial)
        return trial

    def refit_from(self, trial: Trial) -> None:
        """Fit the delayed days again, with a trial's price of lateness and its shifts."""
        self._estimates.start_from(trial.levers)
        self._estimates.learn(trial)
        self.fit_delayed_days()

    def _converge_on_saving(self, target_pct: float) -> Trial | None:
        """Simulate the estimate's choice on the scenario's own day, until the two agree."""
        margin_pct, keep, choose, enough = _MARGIN_PCT, None, self._estimates.choose, []
        for number in range(1, _MOST_TRIES + 1):
            aim_pct = target_pct + margin_pct
            if (trial := self.learn_from(choose(aim_pct, keep) or choose(aim_pct))) is None:
                break
            keep = trial.levers.cancelled if number >= _TRIES_WITH_ANY_CANCELLATIONS else None
            if trial.own_pct < target_pct + 0.5 * _MARGIN_PCT:
                margin_pct *= 1.5 if keep is None else 3.0
                continue
            enough.append(trial)
            if trial.own_pct < aim_pct + _CLOSE_PCT:
                break
        return min(enough, key=lambda trial: trial.own_pct, default=None)

    def fit_delayed_days(self) -> None:
        """Move the price of lateness until the delayed days just meet the request.

        Where the price can do no more, the timetable is made to save more on the scenario's day.
        """
        asked_pct, target_pct = self._request.save_pct, self.target_pct
        last, slope_pct, boost = None, _PCT_PER_LOG_PRICE, 1.0
        for _ in range(_MOST_TRIES):
            trial = self._converge_on_saving(target_pct)
            if (
                trial := trial and self._runner.on_design_days(trial.levers)
            ) is None or not asked_pct:
                return
            spare_pct, price = trial.delayed_pct - asked_pct, trial.levers.late_kwh_per_s
            gains_little = last is not None and trial.harm > (1 - PROMISING_SHARE) * last.harm
            if spare_pct >= 0 and (spare_pct < SPARE_PCT or gains_little or not trial.delayed):
                return
            new_price = price
            if price and last and (old := last.levers.late_kwh_per_s) and old != price:
                slope_pct = (last.delayed_pct - trial.delayed_pct) / math.log(price / old)
            if price and slope_pct > _LEAST_PCT_PER_LOG_PRICE:
                step = (spare_pct - 0.5 * SPARE_PCT) / slope_pct
                new_price = self._prices.moved(price, step)
            if new_price != price:
                self._estimates.start_from(replace(trial.levers, late_kwh_per_s=new_price))
            elif spare_pct < 0:
                target_pct, boost = trial.own_pct - boost * spare_pct, 1.5 * boost
            if spare_pct >= 0 and (new_price == price or self._request.cheapest):
                return
            last = trial

    def converge_under_cap(self) -> bool:
        """Raise the saving for as long as it removes more delay under the cap than it adds time.

        Return whether it is now the saving, and not the cap, that remains to be met closely.
        """
        request, runner = self._request, self._runner
        busiest_kw = runner.problem.baseline._busiest_kw(request.span, _BUSY_S)
        target_pct = max(
            self.target_pct,
            self._estimates.savings_pct(frozenset())[0],
            reduction_pct(busiest_kw, request.cap_kw or math.inf),
        )
        least, step_pct = math.inf, _MORE_FOR_CAP_PCT
        for _ in range(_MOST_TRIES):
            if (levers := self._estimates.choose(target_pct + _MARGIN_PCT)) is None:
                break
            trial = self.learn_from(levers)
            if trial is None or not trial.holds_cap(request.cap_kw):
                step_pct *= 1.5
            elif self._judge.is_punctual(trial) or trial.harm >= least:
                break
            elif self._judge.meets(trial):
                least = trial.harm
            target_pct += step_pct
        self._judge.prove_least_costly()
        return target_pct == self.target_pct or self._judge.best() is None

    def aim_for_least_cost(self) -> None:
        """Raise the target to where a further saving is worth less than the time that it takes."""
        estimates, value = self._estimates, self._request.value_of_time or 0.0
        asked_pct, today = self.target_pct, self._runner.days.baseline.within
        cost_per_pct = today["cost"] * PERCENT
        for _ in range(_CHEAPEST_TRIES):
            target_pct = max(asked_pct, estimates.savings_pct(frozenset())[0])
            harm = estimates.least_harm(target_pct)
            while (more := estimates.least_harm(target_pct + _CHEAPEST_STEP_PCT)) < math.inf:
                if value * (more - harm) > cost_per_pct * _CHEAPEST_STEP_PCT:
                    break
                target_pct, harm = target_pct + _CHEAPEST_STEP_PCT, more
            self.target_pct = target_pct
            if (trial := self.learn_from(estimates.choose(target_pct))) is None:
                return
            if trial.own_pct > SURE_SAVING_PCT:  # fixed charges do not fall
                cost_per_pct = (trial.outcome["saved_cost"] or 0.0) / trial.own_pct
