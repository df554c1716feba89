"""Days on which trains run late: their levels of delay, their seeds, and how they are run.

A study designs on some days and is judged on others. Both sets follow from the scenario's seed,
and lie far from it and from the seeds after it, which `compare` uses.
"""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

from ...sim import InfeasibleError, Result, Scenario, run
from ...sim.clock import WHOLE_RUN, Span
from ...sim.model.disturbance import RandomDelays
from ...sim.world.engine import UserProcess
from ...sim.world.window import WindowTally

Level = Literal["none", "light", "heavy"]
LEVELS: dict[Level, RandomDelays | None] = {
    "none": None,
    "light": RandomDelays.parse({"probability_pct": 50, "mean_s": 5}),
    "heavy": RandomDelays.parse({"probability_pct": 50, "mean_s": 15}),
}

_DESIGN_SEEDS, _UNSEEN_SEEDS, _FITTING_SEEDS = 1_000_000, 2_000_000, 3_000_000
_MOST_SEED = 2**63
# A long day averages out its own random delays, so fewer such days are needed.
_TRAIN_STEPS_A_SET = 1_500_000
_FEWEST_DAYS, _MOST_DAYS = 3, 6


class Day(NamedTuple):
    """A run to make. `measure` is given its result, and must be picklable."""

    scenario: Scenario
    span: Span
    measure: Callable[[Result], Any] | None = None
    processes: tuple[UserProcess, ...] = ()


class DayResult(NamedTuple):
    """What a day gave: the summaries of the whole run and of the span, and what was measured."""

    summary: dict[str, float]
    within: dict[str, float]
    measured: Any


# Runs days, perhaps elsewhere. A day on which the railway seized up gives its error.
DayRunner = Callable[[Sequence[Day]], list[DayResult | InfeasibleError]]


def run_here(days: Sequence[Day]) -> list[DayResult | InfeasibleError]:
    """The `DayRunner` that uses this process."""
    found = []
    for day in days:
        tally = None if day.span == WHOLE_RUN else WindowTally(day.span)
        try:
            result = run(day.scenario, processes=[*day.processes, *filter(None, [tally])])
        except InfeasibleError as error:
            found.append(error)
            continue
        within = tally.summary(result) if tally else result.summary
        found.append(DayResult(result.summary, within, day.measure and day.measure(result)))
    return found


class DayDelays(NamedTuple):
    """The delays of one day: a level, and the number that is added to the scenario's seed."""

    level: Level
    offset: int

    def applied_to(self, scenario: Scenario) -> Scenario:
        """The scenario on this day. A level replaces its random delays; scripted ones stay."""
        delays = LEVELS[self.level] or scenario.random_delays
        seed = (scenario.seed + self.offset) % _MOST_SEED
        return scenario.model_copy(update={"random_delays": delays, "seed": seed})


AS_IT_STANDS = DayDelays("none", 0)


def days_needed(train_steps: float) -> int:
    """How many days make a set, for a day with this much running in it."""
    return min(max(round(_TRAIN_STEPS_A_SET / max(train_steps, 1)), _FEWEST_DAYS), _MOST_DAYS)


def fitting_days(scenario: Scenario, level: Level, count: int) -> list[DayDelays]:
    """For a search with so many choices that it overfits the days that it sees."""
    return _days(scenario, level, _FITTING_SEEDS, count)


def design_days(scenario: Scenario, level: Level, count: int) -> list[DayDelays]:
    """For choosing among a few designs."""
    return _days(scenario, level, _DESIGN_SEEDS, count)


def unseen_days(scenario: Scenario, level: Level, count: int) -> list[DayDelays]:
    """For judging the design that was chosen."""
    return _days(scenario, level, _UNSEEN_SEEDS, count)


def _days(scenario: Scenario, level: Level, first: int, count: int) -> list[DayDelays]:
    drivers_differ = any(service.driver == "typical" for service in scenario.services.values())
    if level == "none" and scenario.random_delays is None and not drivers_differ:
        return [AS_IT_STANDS]  # every day is the same
    return [DayDelays(level, first + number) for number in range(count)]


def in_words(level: Level) -> str:
    if (delays := LEVELS[level]) is None:
        return "the scenario as it stands"
    return f"half of all departures late by a mean of {delays.mean_s:g} s"
