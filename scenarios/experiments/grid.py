"""The points of a sweep: every combination of scenario keys, controllers, options and seeds."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from ...controllers.specs import BUILT_IN, from_spec, parse_value, split_outside_brackets
from ...sim import InfeasibleError, InputError, Scenario
from ...sim.errors import unknown
from ...sim.files import PathLike
from ..formats.loading import load
from ..formats.overrides import with_overrides
from ..formats.saving import scenario_data
from .jobs import Job, Recipe, Stack, fingerprint, name_of, seeds_from, stack_of

_CONTROLLER_KEYS = ("controller", "controllers")
_OPTION_KEY = re.compile(r"(?P<owner>[\w-]+)[.:](?P<option>\w+)")


@dataclass(frozen=True)
class Point:
    """A row of the results: what was varied, and the job, or why there can be none."""

    columns: dict[str, Any]
    key: str = ""
    job: Job | None = None
    error: Exception | None = None


def parse_axes(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Read `KEY=A,B,C` texts."""
    axes = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        listed = split_outside_brackets(values, ",")
        if not key or not all(listed):
            raise InputError(f"{text!r} is not KEY=A,B,C, such as feeders.all.cap_kw=9000,12000")
        if key in axes:
            raise InputError(f"{key} is varied twice; list all its values once")
        axes[key] = [parse_value(value) for value in listed]
    return axes


def grid(
    source: Scenario | PathLike,
    vary: Mapping[str, Iterable[Any]],
    controllers: Sequence[Any] | None,
    seeds: int,
    overrides: Mapping[str, Any],
) -> Iterator[Point]:
    """The points, with the last key varying fastest, then the controllers, then the seeds."""
    axes = {key: _values(key, values) for key, values in vary.items()}
    if "seed" in axes and seeds != 1:
        raise InputError("vary seed, or give a number of seeds, but not both")
    for key in axes.keys() & _CONTROLLER_KEYS:
        if controllers:
            raise InputError(f"vary {key}, or list the controllers, but not both")
        controllers = axes.pop(key)
    options = [key for key in axes if _is_option(key)]
    if isinstance(controllers, str):
        controllers = [controllers]
    owners = set(map(_owner, options))
    given = [stack_of(each, owners) for each in controllers] if controllers else None
    seeds_from(0, seeds, math.prod(map(len, axes.values())) * len(given or [()]))
    bare = {"controllers": []} if given else {}
    loaded: tuple[Any, Any] = (None, None)
    for values in product(*axes.values()):
        chosen = dict(zip(axes, values, strict=True))
        keys = {key: value for key, value in chosen.items() if key not in options}
        if repr(keys) != loaded[0]:
            loaded = repr(keys), _variant(source, {**overrides, **keys, **bare})
        variant = loaded[1]
        own = stack_of(variant.controllers) if isinstance(variant, Scenario) else ()
        stacks = given or [_with_varied_controllers(own, options)]
        _require_owners(options, stacks)
        for stack in stacks:
            yield from _points(variant, stack, chosen, options, seeds)


def _values(key: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable) or not (found := list(values)):
        raise InputError(f"{key}: give a list of the values to try")
    return [value.item() if hasattr(value, "item") else value for value in found]


def _variant(source: Scenario | PathLike, overrides: Mapping[str, Any]) -> Scenario | Exception:
    try:
        if not isinstance(source, Scenario):
            return load(source, overrides)
        data = scenario_data(source) | {"controllers": []}
        changed = Scenario.parse(with_overrides(data, overrides))
        own = changed.controllers if "controllers" in overrides else source.controllers
        return changed.replace(controllers=own)
    except (InputError, InfeasibleError) as error:
        return error


def _points(
    variant: Scenario | Exception,
    stack: Stack,
    chosen: dict[str, Any],
    options: Sequence[str],
    seeds: int,
) -> Iterator[Point]:
    columns = chosen | {"controller": name_of(stack)}
    try:
        if isinstance(variant, Exception):
            raise variant
        stack = tuple(_with_options(item, {key: chosen[key] for key in options}) for item in stack)
    except (InputError, InfeasibleError) as error:
        for _ in range(seeds):
            yield Point({**columns, "seed": columns.get("seed")}, error=error)
        return
    scenario = variant.replace(controllers=())
    key = fingerprint(scenario, stack)
    for seed in range(scenario.seed, scenario.seed + seeds):
        yield Point(columns | {"seed": seed}, f"{key}-{seed}", Job(scenario, stack, seed))


def _is_option(key: str) -> bool:
    match = _OPTION_KEY.fullmatch(key)
    return match is not None and match["owner"] not in Scenario.model_fields


def _owner(option: str) -> str:
    return re.split("[.:]", option)[0]


def _name(item: Any) -> str | None:
    return item.name if isinstance(item, Recipe) else None


def _with_varied_controllers(stack: Stack, options: Sequence[str]) -> Stack:
    """The stack, and each built-in controller that it lacks but whose option is varied."""
    owners = dict.fromkeys(map(_owner, options))
    missing = [name for name in owners if name in BUILT_IN and name not in map(_name, stack)]
    return (*stack, *map(Recipe, missing))


def _require_owners(options: Sequence[str], stacks: Sequence[Stack]) -> None:
    names = [name for stack in stacks for name in map(_name, stack) if name]
    for option in options:
        if _owner(option) in BUILT_IN.keys() - names:
            raise InputError(f"{option}: {_owner(option)} is not among the controllers to run")
        if _owner(option) not in names:
            known = [*Scenario.model_fields, *names, *BUILT_IN]
            raise InputError(f"{option}: {unknown('key or controller', _owner(option), known)}")


def _with_options(item: Any, values: Mapping[str, Any]) -> Any:
    own = {key: value for key, value in values.items() if _owner(key) == _name(item)}
    for key, value in own.items():
        text = str(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
        item = item.with_option(key[len(item.name) + 1 :], text)
    if own:
        from_spec(item.spec)
    return item
