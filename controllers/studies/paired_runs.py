"""Today's railway and changed ones, run on the same days."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import simpy

from ...sim import InfeasibleError, Scenario, State
from ...sim.clock import Span
from ...sim.railway.timetable import schedule
from ...sim.world.dispatch import Process
from .days import (
    AS_IT_STANDS,
    LEVELS,
    Day,
    DayDelays,
    DayResult,
    DayRunner,
    Level,
    days_needed,
    design_days,
    in_words,
    unseen_days,
)
from .gauge import Gauge
from .outcome import Pair

# A timetable has broken down if a train runs this much later than any does today.
_WORST_DELAY_S = 900.0
_LOOK_EVERY_S = 300.0


class _GiveUpIfLate(NamedTuple):
    """Ends a run in which a train is too late. Under a hopeless cap, it would go on for days."""

    latest_s: float

    def __call__(self, env: simpy.Environment, state: State) -> Process:
        world = state.world
        while True:
            yield env.timeout(_LOOK_EVERY_S)
            trains = world.trains[: world.status[0].trains]
            calls = (trains["call"] + 1).clip(max=world.trips["last_call"][trains["trip"]])
            due_s = world.calls["due_departure_s"][calls]
            if env.now - due_s.min(initial=math.inf) > self.latest_s:
                raise InfeasibleError("the timetable has broken down")


class PairedRuns:
    """Each of today's days is run once. `design` has the days that a search may look at."""

    def __init__(self, today: Scenario, span: Span, level: Level, runner: DayRunner) -> None:
        self.today, self._span, self._runner = today, span, runner
        self.level: Level = level
        self.gauge = Gauge(schedule(today), span)
        self._todays: dict[DayDelays, DayResult | InfeasibleError] = {}
        [self.baseline] = self._today_or_raise([AS_IT_STANDS])
        self.count = days_needed(self.baseline.summary["train_steps"])
        self.design = [d for d in design_days(today, level, self.count) if d != AS_IT_STANDS]

    def pairs(self, days: Sequence[tuple[Scenario, DayDelays]]) -> list[Pair | None]:
        """Run changed scenarios. None is a day on which one seized up, or today's does."""
        befores = self._today([delays for _, delays in days])
        wanted = {
            index: self._day(scenario, delays, before.summary["max_delay_s"] + _WORST_DELAY_S)
            for index, ((scenario, delays), before) in enumerate(zip(days, befores, strict=True))
            if isinstance(before, DayResult) and scenario is not self.today
        }
        afters = dict(zip(wanted, self._runner(list(wanted.values())), strict=True))
        both = ((before, afters.get(index, before)) for index, before in enumerate(befores))
        return [
            Pair(a, b) if isinstance(a, DayResult) and isinstance(b, DayResult) else None
            for a, b in both
        ]

    def on_design_days(self, scenario: Scenario) -> list[Pair | None]:
        self._today_or_raise(self.design)
        return self.pairs([(scenario, delays) for delays in self.design])

    def unseen(self, level: Level) -> list[DayDelays]:
        return unseen_days(self.today, level, self.count + 1)

    def on_unseen_days(self, scenario: Scenario) -> dict[Level, list[Pair | None]]:
        day_delays: dict[Level, list[DayDelays]] = {level: self.unseen(level) for level in LEVELS}
        pairs = iter(
            self.pairs([(scenario, delays) for own in day_delays.values() for delays in own])
        )
        return {level: [next(pairs) for _ in own] for level, own in day_delays.items()}

    def _day(self, scenario: Scenario, delays: DayDelays, latest_s: float = math.inf) -> Day:
        watch = (_GiveUpIfLate(latest_s),) if latest_s < math.inf else ()
        return Day(delays.applied_to(scenario), self._span, self.gauge, watch)

    def _today(self, day_delays: Sequence[DayDelays]) -> list[DayResult | InfeasibleError]:
        new = [delays for delays in dict.fromkeys(day_delays) if delays not in self._todays]
        seen = self._runner([self._day(self.today, delays) for delays in new])
        self._todays.update(zip(new, seen, strict=True))
        return [self._todays[delays] for delays in day_delays]

    def _today_or_raise(self, day_delays: Sequence[DayDelays]) -> list[DayResult]:
        days = self._today(day_delays)
        for delays, day in zip(day_delays, days, strict=True):
            if isinstance(day, InfeasibleError):
                where = f"with {in_words(delays.level)}, today's railway does not run: "
                raise InfeasibleError(f"{where * (delays != AS_IT_STANDS)}{day}")
        return [day for day in days if isinstance(day, DayResult)]
