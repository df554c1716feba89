"""The search for the least harmful levers that meet a request.

Levers that cost passengers nothing come first. Beyond them, running times and cancellations are
traded by the planner's estimates, and each simulation corrects the scale of those estimates.
"""

import math
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ...sim import InfeasibleError
from ...sim.kernel.layout import Table
from ...sim.units import PERCENT
from ..thinning.search import Search
from .trials import MEAN_DELAY_S, Levers, Trial, Workshop

_EASES = np.linspace(0.0, 1.0, 21)
# Levels of cancellation, as shares of the window's energy. Running times fill in between them;
# where those may not change, the levels must be closer.
_LEVELS_PCT = np.array([2.5, 5, 8, 12, 16, 21, 27, 33, 40, 48, 56, 65, 75, 85])
_FINE_LEVELS_PCT = np.arange(0.5, 100, 0.5)
_MOST_TRIES, _TRIES_AT_ANY_LEVEL = 7, 4
_MARGIN_PCT, _CLOSE_PCT = 0.1, 0.4
# A cap that adds less than this to the mean delay is not worth easing with a changed timetable.
_HARMLESS_DELAY_S = 1.0
_MORE_FOR_CAP_PCT = 4.0
# Trains cannot put off their power for this long, so the mean over it must fit under a cap.
_BUSY_S = 900.0
_CAP_TOLERANCE_KW = 1e-3
_CAP_HALVINGS = 7


class Frontier(NamedTuple):
    """The estimates for one set of cancellations, by rising ease."""

    eases: Table
    energies_kwh: Table
    harms: Table


def _cost(trial: Trial) -> tuple[float, int]:
    """Nothing is cancelled just to make other journeys quicker than today."""
    return max(trial.harm, 0.0), len(trial.levers.cancelled)


class Planner:
    """`best()` returns the answer. Every setting that was tried stays in the workshop."""

    def __init__(self, workshop: Workshop) -> None:
        self._workshop, self._request = workshop, workshop.request
        request = self._request
        self._free = Levers(
            eco=True,
            shorter=bool(request.shorter),
            shifts=request.allows("shifts"),
            cap_kw=request.cap_kw,
        )
        self._retimes = request.allows("reallocation") or request.allows("longer-running")
        self._levels: dict[float, frozenset[int] | None] = {0.0: frozenset()}
        self._frontier = cache(self._estimates)
        self._scales: dict[frozenset[int], float] = {}

    def best(self) -> Trial:
        workshop, free = self._workshop, self._free
        for levers in (
            Levers(),
            Levers(cap_kw=free.cap_kw),
            replace(free, shorter=False, shifts=False),
            replace(free, shifts=False),
            free,
        ):
            if self._request.save_pct and levers == Levers(cap_kw=free.cap_kw):
                continue
            trial = workshop.trial(levers)
            if trial is not None and self.meets(trial) and self._is_punctual(trial):
                return self._least_harmful() or trial
        self._calibrate(replace(free, cap_kw=None))
        if self._request.cap_kw is None or self._home_in_under_cap():
            self._home_in(self._request.save_pct or 0.0)
        if self._least_harmful() is None:
            workshop.trial(self._strongest)
        if (best := self._least_harmful()) is None:
            raise InfeasibleError(self._what_can_be_met())
        return best

    def meets(self, trial: Trial) -> bool:
        return self._holds_cap(trial) and trial.saving_pct >= (self._request.save_pct or -math.inf)

    def estimated_curve(self) -> list[tuple[float, float]]:
        """The least estimated harm for each saving, over the cancellations that were weighed."""
        if not self._scales:
            self._calibrate(replace(self._free, cap_kw=None))
        points = []
        for cancelled in {each for each in self._levels.values() if each is not None}:
            frontier = self._frontier(cancelled)
            points += zip(
                self._savings_pct(cancelled).tolist(), frontier.harms.tolist(), strict=True
            )
        curve, least = [], math.inf
        for saving_pct, harm in sorted(points, reverse=True):
            if harm < least and saving_pct >= 0:
                curve.append((saving_pct, least := harm))
        return curve[::-1]

    def _holds_cap(self, trial: Trial, cap_kw: float | None = None) -> bool:
        cap_kw = cap_kw or self._request.cap_kw or math.inf
        works = self._workshop.added_delay_s(trial) <= MEAN_DELAY_S
        return works and trial.peak_kw <= cap_kw + _CAP_TOLERANCE_KW

    def _is_punctual(self, trial: Trial) -> bool:
        is_capped = trial.levers.cap_kw is not None
        return not is_capped or self._workshop.added_delay_s(trial) <= _HARMLESS_DELAY_S

    def _least_harmful(self) -> Trial | None:
        """An answer to a cap holds it with the controller, unless nothing at all need change."""
        wanted = (t for t in self._workshop.trials.values() if t is not None and self.meets(t))
        answers = [
            t for t in wanted if t.levers.cap_kw == self._request.cap_kw or t.levers == Levers()
        ]
        return min(answers, key=_cost, default=None)

    def _home_in(self, target_pct: float) -> None:
        """Simulate the estimate's choice, and correct the estimate, until the two agree."""
        margin_pct, levers = _MARGIN_PCT, None
        for number in range(_MOST_TRIES):
            keep = levers.cancelled if levers and number >= _TRIES_AT_ANY_LEVEL else None
            levers = self._choose(target_pct + margin_pct, keep) or self._choose(
                target_pct + margin_pct
            )
            if levers is None or (trial := self._calibrate(levers)) is None:
                return
            if trial.saving_pct < target_pct:
                margin_pct *= 1.5 if number < _TRIES_AT_ANY_LEVEL - 1 else 3.0
            elif trial.saving_pct < target_pct + _CLOSE_PCT + margin_pct:
                return

    def _home_in_under_cap(self) -> bool:
        """Save more and more while that spares more delay than it costs.

        Say whether the cap proved harmless at the saving that was asked for.
        """
        request, workshop = self._request, self._workshop
        target_pct = max(request.save_pct or 0.0, self._savings_pct(frozenset())[0])
        busiest_kw = workshop.problem.baseline._busiest_kw(request.span, _BUSY_S)
        target_pct = max(target_pct, (1 - (request.cap_kw or math.inf) / busiest_kw) / PERCENT)
        least, step_pct = math.inf, _MORE_FOR_CAP_PCT
        for _ in range(_MOST_TRIES):
            if (levers := self._choose(target_pct + _MARGIN_PCT)) is None:
                break
            trial = self._calibrate(levers)
            if trial is None or not self._holds_cap(trial):
                step_pct *= 1.5
            elif self._is_punctual(trial) or trial.harm >= least:
                return target_pct == request.save_pct or self._least_harmful() is None
            elif self.meets(trial):
                least = trial.harm
            target_pct += step_pct
        return False

    def _calibrate(self, levers: Levers) -> Trial | None:
        if (trial := self._workshop.trial(levers)) is not None:
            energy_kwh, _ = self._workshop.estimate(levers)
            self._scales[levers.cancelled] = (1 - trial.saving_pct * PERCENT) / (energy_kwh or 1.0)
        return trial

    def _savings_pct(self, cancelled: frozenset[int]) -> Table:
        """A frontier's savings, on the scale of the simulations with most like cancellations."""
        known = sorted((len(trips), scale) for trips, scale in self._scales.items())
        energies_kwh = self._frontier(cancelled).energies_kwh
        if not known:
            known = [(0, 1 / (self._workshop.estimate(Levers())[0] or 1.0))]
        scale = self._scales.get(cancelled) or np.interp(len(cancelled), *np.transpose(known))
        return (1 - scale * energies_kwh) / PERCENT

    def _setting(self, cancelled: frozenset[int], ease: float) -> Levers:
        return replace(
            self._free,
            cancelled=cancelled,
            ease=round(float(ease), 4) if self._retimes else None,
            longer=self._request.allows("longer-running"),
        )

    def _estimates(self, cancelled: frozenset[int]) -> Frontier:
        eases = _EASES if self._retimes else _EASES[-1:]
        pairs = [self._workshop.estimate(self._setting(cancelled, ease)) for ease in eases]
        energies_kwh, harms = np.transpose(pairs)
        kept = energies_kwh < np.append(np.inf, np.minimum.accumulate(energies_kwh)[:-1])
        return Frontier(eases[kept], energies_kwh[kept], harms[kept])

    def _choose(self, target_pct: float, keep: frozenset[int] | None = None) -> Levers | None:
        """Cancel more and more while the estimated harm falls, unless told which to `keep`."""
        best, least, share_pct = None, math.inf, 0.0
        while (cancelled := self._level(share_pct) if keep is None else keep) is not None:
            frontier, savings_pct = self._frontier(cancelled), self._savings_pct(cancelled)
            short_pct = target_pct - savings_pct[-1]
            if short_pct <= 0:
                if (harm := float(np.interp(target_pct, savings_pct, frontier.harms))) >= least:
                    break
                ease = float(np.interp(target_pct, savings_pct, frontier.eases))
                best, least = self._setting(cancelled, ease), harm
            if keep is not None or least <= 0 or target_pct <= savings_pct[0]:
                break
            levels_pct = _LEVELS_PCT if self._retimes else _FINE_LEVELS_PCT
            ahead_pct = levels_pct[levels_pct > share_pct]
            if not len(ahead_pct):
                break
            share_pct = ahead_pct[ahead_pct <= share_pct + short_pct].max(initial=ahead_pct[0])
        return best

    def _level(self, share_pct: float) -> frozenset[int] | None:
        """The cheapest cancellations that take a share of the energy, if there are any."""
        if share_pct not in self._levels:
            found = self._thinning and self._thinning.least_harm(share_pct)
            self._levels[share_pct] = found.trips if found else None
        return self._levels[share_pct]

    @cached_property
    def _thinning(self) -> Search | None:
        problem = self._workshop.problem
        if not (problem.rounds and self._request.allows("cancellations")):
            return None
        return Search(problem, len(problem.trips), problem.usual_load_limit_pct)

    @cached_property
    def _strongest(self) -> Levers:
        cancelled = self._thinning.most_saving().trips if self._thinning else frozenset[int]()
        return self._setting(cancelled, self._frontier(cancelled).eases[-1])

    def _what_can_be_met(self) -> str:
        workshop, request = self._workshop, self._request
        uncapped = workshop.trial(replace(self._strongest, cap_kw=None)) or workshop.baseline
        can = []
        if request.save_pct is not None:
            can.append(
                f"the most that can be saved is {math.floor(10 * uncapped.saving_pct) / 10}%"
            )
        if request.cap_kw is not None:
            can.append(
                f"the lowest cap that can be held is {self._lowest_cap_kw(uncapped):,.0f} kW"
            )
        levers = "every lever" if not request.without else "the levers allowed"
        cancelled = len(uncapped.levers.cancelled)
        return (
            f"the request to {request.text} cannot be met: {' and '.join(can)}, with {levers} "
            f"and {cancelled} of {len(workshop.problem.trips)} trips cancelled"
        )

    def _lowest_cap_kw(self, uncapped: Trial) -> float:
        low_kw, high_kw = self._request.cap_kw or 0.0, math.ceil(uncapped.peak_kw)
        asked = self._workshop.trial(self._strongest)
        if asked is not None and self._holds_cap(asked):
            low_kw, high_kw = 0.0, min(low_kw, high_kw)
        for _ in range(_CAP_HALVINGS):
            cap_kw = math.ceil(0.5 * (low_kw + high_kw))
            trial = self._workshop.trial(replace(uncapped.levers, cap_kw=cap_kw))
            if trial is not None and self._holds_cap(trial, cap_kw):
                high_kw = cap_kw
            else:
                low_kw = cap_kw
        return high_kw
