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
    DayRunner,
    Level,
    Luck,
    Seen,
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
        self._todays: dict[Luck, Seen | InfeasibleError] = {}
        [self.baseline] = self._today_or_raise([AS_IT_STANDS])
        self.count = days_needed(self.baseline.summary["train_steps"])
        self.design = [d for d in design_days(today, level, self.count) if d != AS_IT_STANDS]

    def pairs(self, days: Sequence[tuple[Scenario, Luck]]) -> list[Pair | None]:
        """Run changed scenarios. None is a day on which one seized up, or today's does."""
        befores = self._today([luck for _, luck in days])
        wanted = {
            index: self._day(scenario, luck, before.summary["max_delay_s"] + _WORST_DELAY_S)
            for index, ((scenario, luck), before) in enumerate(zip(days, befores, strict=True))
            if isinstance(before, Seen) and scenario is not self.today
        }
        afters = dict(zip(wanted, self._runner(list(wanted.values())), strict=True))
        both = ((before, afters.get(index, before)) for index, before in enumerate(befores))
        return [
            Pair(a, b) if isinstance(a, Seen) and isinstance(b, Seen) else None for a, b in both
        ]

    def on_design_days(self, scenario: Scenario) -> list[Pair | None]:
        self._today_or_raise(self.design)
        return self.pairs([(scenario, luck) for luck in self.design])

    def unseen(self, level: Level) -> list[Luck]:
        return unseen_days(self.today, level, self.count + 1)

    def on_unseen_days(self, scenario: Scenario) -> dict[Level, list[Pair | None]]:
        lucks: dict[Level, list[Luck]] = {level: self.unseen(level) for level in LEVELS}
        pairs = iter(self.pairs([(scenario, luck) for own in lucks.values() for luck in own]))
        return {level: [next(pairs) for _ in own] for level, own in lucks.items()}

    def _day(self, scenario: Scenario, luck: Luck, latest_s: float = math.inf) -> Day:
        watch = (_GiveUpIfLate(latest_s),) if latest_s < math.inf else ()
        return Day(luck.befall(scenario), self._span, self.gauge, watch)

    def _today(self, lucks: Sequence[Luck]) -> list[Seen | InfeasibleError]:
        new = [luck for luck in dict.fromkeys(lucks) if luck not in self._todays]
        seen = self._runner([self._day(self.today, luck) for luck in new])
        self._todays.update(zip(new, seen, strict=True))
        return [self._todays[luck] for luck in lucks]

    def _today_or_raise(self, lucks: Sequence[Luck]) -> list[Seen]:
        days = self._today(lucks)
        for luck, day in zip(lucks, days, strict=True):
            if isinstance(day, InfeasibleError):
                where = f"with {in_words(luck.level)}, today's railway does not run: "
                raise InfeasibleError(f"{where * (luck != AS_IT_STANDS)}{day}")
        return [day for day in days if isinstance(day, Seen)]
