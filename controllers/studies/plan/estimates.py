"""What the planner expects of each mix of running times and cancellations, without simulating."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ....sim.arrays import Table
from ....sim.units import PERCENT
from ...solvers.cancellations.search import Search
from .levers import Levers
from .trials import Trial, TrialRunner

_EASES = np.linspace(0.0, 1.0, 21) ** 1.3
# Levels of cancellation, as shares of the window's energy. Running times fill in between them;
# where those may not change, the levels must be closer.
_LEVELS_PCT = np.array([2.5, 5, 8, 12, 16, 21, 27, 33, 40, 48, 56, 65, 75, 85])
_FINE_LEVELS_PCT = np.arange(0.5, 100, 0.5)


class _Frontier(NamedTuple):
    """For one set of cancellations, by rising ease."""

    eases: Table
    energies_kwh: Table
    harms: Table


class Estimates:
    """Every mix has the `free` levers too. Each simulation corrects the scale of the savings.

    Savings are those of the scenario's own day.
    """

    def __init__(self, runner: TrialRunner, free: Levers) -> None:
        self._runner, self._request, self._free = runner, runner.request, free
        allows = runner.request.allows
        self._retimes = allows("reallocation") or allows("longer-running")
        self._by_share: dict[float, frozenset[int] | None] = {0.0: frozenset()}
        self._frontier = cache(self._frontier_of)
        self._scales: dict[frozenset[int], float] = {}

    def learn(self, trial: Trial) -> None:
        energy_kwh = self._runner.estimate(trial.levers)[0] or 1.0
        self._scales[trial.levers.cancelled] = (1 - trial.own_pct * PERCENT) / energy_kwh

    def start_from(self, levers: Levers) -> None:
        """Take a setting's price of lateness, and its shifts, into every mix."""
        self._free = replace(self._free, late_kwh_per_s=levers.late_kwh_per_s, shifts=levers.shifts)

    def choose(self, target_pct: float, keep: frozenset[int] | None = None) -> Levers | None:
        """The least harmful mix for a saving, or the one with the cancellations to `keep`."""
        return self._search(target_pct, keep)[0]

    def least_harm(self, target_pct: float) -> float:
        """Infinity if no mix saves that much."""
        return self._search(target_pct, None)[1]

    def _search(
        self, target_pct: float, keep: frozenset[int] | None
    ) -> tuple[Levers | None, float]:
        """Try ever more cancellations, for as long as the harm falls."""
        best, least, share_pct = None, math.inf, 0.0
        while (cancelled := self._cancellations(share_pct) if keep is None else keep) is not None:
            frontier, savings_pct = self._frontier(cancelled), self.savings_pct(cancelled)
            short_pct = target_pct - savings_pct[-1]
            if short_pct <= 0:
                if (harm := float(np.interp(target_pct, savings_pct, frontier.harms))) >= least:
                    break
                ease = float(np.interp(target_pct, savings_pct, frontier.eases))
                best, least = self._mix(cancelled, ease), harm
            levels_pct = _LEVELS_PCT if self._retimes else _FINE_LEVELS_PCT
            ahead_pct = levels_pct[levels_pct > share_pct]
            if keep is not None or least <= 0 or target_pct <= savings_pct[0] or not len(ahead_pct):
                break
            share_pct = ahead_pct[ahead_pct <= share_pct + short_pct].max(initial=ahead_pct[0])
        return best, least

    def mixes(self) -> Iterator[tuple[float, float, Levers]]:
        """The saving and the harm of each mix, for the cancellations that have been weighed."""
        for cancelled in dict.fromkeys(
            each for each in self._by_share.values() if each is not None
        ):
            eases, _, harms = self._frontier(cancelled)
            levers = (self._mix(cancelled, ease) for ease in eases)
            yield from zip(
                self.savings_pct(cancelled).tolist(), harms.tolist(), levers, strict=True
            )

    def curve(self) -> list[tuple[float, float]]:
        """The least harm for each saving."""
        curve, least = [], math.inf
        for saving_pct, harm in sorted((mix[:2] for mix in self.mixes()), reverse=True):
            if harm < least and saving_pct >= 0:
                curve.append((saving_pct, least := harm))
        return curve[::-1]

    def savings_pct(self, cancelled: frozenset[int]) -> Table:
        """By rising ease, on the scale of the simulations that cancel about as many trips."""
        known = sorted((len(trips), scale) for trips, scale in self._scales.items())
        scale = self._scales.get(cancelled) or np.interp(len(cancelled), *np.transpose(known))
        return (1 - scale * self._frontier(cancelled).energies_kwh) / PERCENT

    @property
    def strongest(self) -> Levers:
        cancelled = self._most_cancelled
        return self._mix(cancelled, self._frontier(cancelled).eases[-1])

    @cached_property
    def _most_cancelled(self) -> frozenset[int]:
        return self._thinning.most_saving().trips if self._thinning else frozenset[int]()

    def _mix(self, cancelled: frozenset[int], ease: float) -> Levers:
        return replace(
            self._free,
            cancelled=cancelled,
            ease=round(float(ease), 4) if self._retimes else None,
            longer=self._request.allows("longer-running"),
        )

    def _frontier_of(self, cancelled: frozenset[int]) -> _Frontier:
        eases = _EASES if self._retimes else _EASES[-1:]
        pairs = [self._runner.estimate(self._mix(cancelled, ease)) for ease in eases]
        energies_kwh, harms = np.transpose(pairs)
        kept = energies_kwh < np.append(np.inf, np.minimum.accumulate(energies_kwh)[:-1])
        return _Frontier(eases[kept], energies_kwh[kept], harms[kept])

    def _cancellations(self, share_pct: float) -> frozenset[int] | None:
        """The cheapest cancellations that take a share of the energy, if there are any."""
        if share_pct not in self._by_share:
            found = self._thinning and self._thinning.least_harm(share_pct)
            self._by_share[share_pct] = found.trips if found else None
        return self._by_share[share_pct]

    @cached_property
    def _thinning(self) -> Search | None:
        problem = self._runner.problem
        if not (problem.rounds and self._request.allows("cancellations")):
            return None
        return Search(problem, len(problem.trips), problem.usual_load_limit_pct)
