"""Scenarios and controllers side by side, all on the same seeds."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from ...analysis.comparison import ON_TIME_KEYS, Comparison
from ...analysis.runs import distinct
from ...analysis.trace import Trace, Window, window_s
from ...sim import InputError, Scenario
from ...sim.files import PathLike
from ...sim.world.engine import Progress
from ..formats.loading import load
from .jobs import Job, Stack, drives, name_of, seeds_from, stack_of
from .processes import run_locally

Source = Scenario | PathLike


def compare(
    scenario: Source | Sequence[Source] | Mapping[str, Source],
    controllers: Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    seeds: int = 1,
    window: Window = None,
    out: PathLike | None = None,
    jobs: int | None = 1,
    progress: Progress | None = None,
) -> Comparison:
    """Run each scenario under each of `controllers`, and set each run against the first.

    `scenario` is one, a list, or a mapping that names them. Each of `controllers` is a SPEC, a
    controller, or a list to stack; a mapping names them. Without `controllers`, each scenario runs
    under its own. All runs use the first scenario's seed and the `seeds - 1` after it. `window`
    limits the figures to a part of the day. `out` is a folder for the first seed's traces. `jobs`
    is the number of processes; None is one per core.
    """
    span = None if window is None else window_s(window)
    cases = _cases(_named_scenarios(scenario, bare=bool(controllers)), controllers)
    first = next(iter(cases.values()))
    paths = {} if out is None else _trace_paths(Path(out), list(cases))
    currency = _currency([job.scenario for job in cases.values()])
    retimed = {name: _retimed(first, job) for name, job in cases.items()}
    references = {services: _on_time(first, services) for services in retimed.values() if services}
    every: dict[Any, Job] = {**cases, **references}
    runs = list(product(seeds_from(first.seed, seeds, len(every)), every))
    traces = {(first.seed, name): path for name, path in paths.items()}
    work = [
        replace(every[key], seed=seed, window=span, trace=traces.get((seed, key)))
        for seed, key in runs
    ]
    summaries: dict[Any, list[Any]] = {key: [None] * seeds for key in every}
    with closing(run_locally(work, jobs, progress)) as outcomes:
        for index, outcome in outcomes:
            seed, key = runs[index]
            if outcome.error is not None:
                where = f"under {key if key in cases else 'the on-time driver'}"
                where += f", seed {seed}" if seeds > 1 else ""
                raise type(outcome.error)(f"{where}: {outcome.error}")
            summaries[key][seed - first.seed] = outcome.window_summary or outcome.summary
    for name in filter(retimed.get, cases):
        _split_saving(summaries[next(iter(cases))], summaries[retimed[name]], summaries[name])
    return Comparison(
        {name: summaries[name] for name in cases},
        {name: Trace(path) for name, path in paths.items()},
        window=span,
        currency=currency,
    )


def scenario_names(scenarios: Sequence[Scenario], sources: Sequence[Any]) -> list[str]:
    """The files' names, which are short; for a scenario that has no file, its own."""
    paths = [None if isinstance(source, Scenario) else Path(source) for source in sources]
    stems = [path.stem for path in paths if path]
    return distinct(
        (path.stem if stems.count(path.stem) == 1 else path.with_suffix("").as_posix())
        if path
        else scenario.name or "scenario"
        for scenario, path in zip(scenarios, paths, strict=True)
    )


def _named_scenarios(given: Any, bare: bool) -> dict[str, Scenario]:
    sources: Any = list(given.values()) if isinstance(given, Mapping) else given
    sources = sources if isinstance(sources, list | tuple) else [given]
    if not sources or not all(isinstance(each, Scenario | str | os.PathLike) for each in sources):
        raise InputError(f"expected a scenario, its file, or a list of them, not {given!r:.80}")
    overrides = {"controllers": []} if bare else {}
    loaded = [each if isinstance(each, Scenario) else load(each, overrides) for each in sources]
    names = map(str, given) if isinstance(given, Mapping) else scenario_names(loaded, sources)
    return dict(zip(names, loaded, strict=True))


def _cases(scenarios: Mapping[str, Scenario], controllers: Any) -> dict[str, Job]:
    if not controllers and len(scenarios) > 1:
        return {name: _job(each, stack_of(each.controllers)) for name, each in scenarios.items()}
    if isinstance(controllers, str) or not (isinstance(controllers, Iterable) and controllers):
        raise InputError(
            'give a list of controllers to compare, such as ["none", "fuzzy-notch"], '
            "or a list of scenarios"
        )
    if isinstance(controllers, Mapping):
        stacks = {str(name): stack_of(given) for name, given in controllers.items()}
    else:
        listed = [stack_of(given) for given in controllers]
        stacks = dict(zip(distinct(map(name_of, listed)), listed, strict=True))
    pairs = list(product(scenarios, stacks))
    names = distinct(b if len(scenarios) == 1 else f"{a}: {b}" for a, b in pairs)
    return {name: _job(scenarios[a], stacks[b]) for name, (a, b) in zip(names, pairs, strict=True)}


def _job(scenario: Scenario, stack: Stack) -> Job:
    return Job(scenario.replace(controllers=()), stack, scenario.seed)


def _currency(scenarios: Sequence[Scenario]) -> str:
    named = sorted({each.tariff.currency for each in scenarios if each.tariff} - {""})
    if len(named) > 1:
        raise InputError(f"the tariffs are in {' and '.join(named)}, so costs cannot be compared")
    return "".join(named)


def _retimed(first: Job, job: Job) -> frozenset[str]:
    """The services that the first run leaves to the typical driver, and this one runs to time."""
    if all(service.driver != "typical" for service in first.scenario.services.values()):
        return frozenset()
    before, after = _drivers(first), _drivers(job)
    return frozenset(
        name for name in before if (before[name], after.get(name)) == ("typical", "on-time")
    )


def _drivers(job: Job) -> dict[str, str]:
    is_driven = drives(job.stack)
    return {
        name: "on-time" if is_driven and service.controlled else service.driver
        for name, service in job.scenario.services.items()
    }


def _on_time(job: Job, names: frozenset[str]) -> Job:
    services = {
        name: service.replace(driver="on-time") if name in names else service
        for name, service in job.scenario.services.items()
    }
    return replace(job, scenario=job.scenario.replace(services=services))


def _split_saving(typical: list[Any], on_time: list[Any], own: list[Any]) -> None:
    """Add the two parts of the saving to each seed's summary."""
    for summaries in zip(typical, on_time, own, strict=True):
        first_kwh, on_time_kwh, own_kwh = (summary["supplied_kwh"] for summary in summaries)
        parts_kwh = (first_kwh - on_time_kwh, on_time_kwh - own_kwh)
        summaries[-1].update(zip(ON_TIME_KEYS, parts_kwh, strict=True))


def _trace_paths(folder: Path, names: Sequence[str]) -> dict[str, Path]:
    stems = (re.sub(r"[^\w+=-]+", "-", name).strip("-")[:60] for name in names)
    return {
        name: folder / f"{number}-{stem}.h5"
        for number, (name, stem) in enumerate(zip(names, stems, strict=True), start=1)
    }
