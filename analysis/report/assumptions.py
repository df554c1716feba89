"""What a report's figures rest on, in words."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from ...sim import Scenario, Service
from ...sim.clock import format_clock
from ..trace import Trace
from ..words import joined
from .section import Folded

_MOST_ENTRIES = 12
_MOST_VALUES = 6
_MOST_LETTERS = 120
_UNUSED_BY_TIMED_TRIPS = ("direction", "laps", "reverse_offset_s", "supplement_pct")
_DRIVERS = {
    "on-time": "drivers who keep exactly to the timetable",
    "flat-out": "drivers who run flat out",
    "typical": "drivers who accelerate briskly and coast, as people do",
}
_MODEL = (
    "Unless a controller drives it, each train is driven as its service says, and makes up time "
    "when it is late. Power is the mean over a step. Energy supplied is net of the regeneration "
    "that other trains take."
)
_DELAY = (
    "Delay is measured against the timetable as loaded, whatever a controller retimes, and an "
    "early arrival counts as none."
)


def caveats(scenarios: Sequence[Scenario], *, with_delays: bool = True) -> list[str]:
    """What a reader must know to trust the answer: the authors' words, then the main choices."""
    described = [text for text in dict.fromkeys(s.description for s in scenarios) if text]
    # An import's description is a list of topics, each with a colon.
    described = [re.sub(r"(?<=\.) (?=[A-Z][a-z]+: )", "\n", text) for text in described]
    choices = [_main_choices(scenario, with_delays) for scenario in scenarios]
    shared = [choice for choice in choices[0] if all(choice in each for each in choices)]
    return [*described, f"The simulation assumes: {'; '.join(shared)}."] if shared else described


def _main_choices(scenario: Scenario, with_delays: bool) -> list[str]:
    """The modelling choices that move energy and savings most."""
    drivers = sorted({service.driver for service in scenario.services.values()})
    if scenario.supply.network:
        supply = f"{'an AC' if scenario.supply.ac else 'a DC'} network with its losses"
    else:
        supply = "feeders that carry braking energy to any train on them"
    is_disturbed = scenario.random_delays is not None or scenario.disturbances
    delays = "the scenario's own delays" if is_disturbed else "a day with no delays"
    return [
        joined([_DRIVERS.get(driver, f"{driver} drivers") for driver in drivers]),
        *([delays] if with_delays else []),
        supply,
    ]


def assumptions(traces: Mapping[str, Trace]) -> Iterator[Any]:
    """The model in a paragraph, the first run's scenario, and how the other runs' differ."""
    yield f"{_MODEL} {_DELAY}"
    (first_name, first), *others = traces.items()
    facts = _facts(first.scenario)
    yield Folded("Every figure of the scenario", [facts])
    specs = {name: trace._spec for name, trace in traces.items()}
    if any(name != spec for name, spec in specs.items()):
        yield "The controllers of each run:"
        yield specs
    for name, trace in others:
        if trace.scenario != first.scenario:
            own = _facts(trace.scenario)
            changed = {key: own.get(key, "none") for key in facts | own}
            changed = {key: text for key, text in changed.items() if text != facts.get(key)}
            yield f"The scenario of {name} differs from that of {first_name}."
            yield from [changed] if changed else []


def plan_assumptions(today: Scenario) -> Iterator[Any]:
    """The model in a paragraph, and the scenario that the plan starts from."""
    yield f"{_MODEL} Lateness is measured against today's timetable."
    yield Folded("Every figure of today's scenario", [_facts(today)])


def _facts(scenario: Scenario) -> dict[str, str]:
    """A row for each top-level key that says something, and for each entry of a named table."""
    facts = {}
    for key, value in scenario:
        if key in ("format", "name", "description", "controllers") or value in (None, (), {}):
            continue
        if not isinstance(value, dict):
            facts[key] = _text(value)
            continue
        for name in list(value)[:_MOST_ENTRIES]:
            facts[f"{key}.{name}"] = _text(value[name])
        if len(value) > _MOST_ENTRIES:
            facts[key] = f"and {len(value) - _MOST_ENTRIES} more"
    return facts


def _text(value: Any) -> str:
    if isinstance(value, Service) and value.trip_count == sum(
        bool(t.departures) for t in value.trips
    ):
        return _keys((key, each) for key, each in value if key not in _UNUSED_BY_TIMED_TRIPS)
    if isinstance(value, BaseModel):
        return _keys(value)
    if isinstance(value, dict | tuple):
        if len(value) > _MOST_VALUES or len(listed := _listed(value)) > _MOST_LETTERS:
            return f"{len(value):,} {'row' if len(value) == 1 else 'rows'}"
        return listed
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _listed(values: dict[str, Any] | tuple[Any, ...]) -> str:
    if isinstance(values, dict):
        return f"({_keys(values.items())})"
    return ", ".join(f"({_text(v)})" if isinstance(v, BaseModel) else _text(v) for v in values)


def _keys(items: Iterable[tuple[str, Any]]) -> str:
    """Defaults are assumptions too, so they are listed; only what is empty is left out."""
    clocks = ("first", "last", "start", "end", "at", "departure")
    return "; ".join(
        f"{key} = {format_clock(v) if key in clocks and isinstance(v, float) else _text(v)}"
        for key, v in items
        if v not in (None, (), {})
    )
