"""Controllers by name: `fuzzy-notch:interval_s=3+my_file.py:Mine`."""

import importlib
import importlib.util
import inspect
import re
import sys
import tomllib
from contextlib import suppress
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ..sim import InputError
from ..sim.errors import explained, unknown

ENTRY_POINT_GROUP = "railwatt.controllers"
BUILT_IN = {
    "fuzzy-notch": ".live.limiters.fuzzy_notch:FuzzyNotchLimiter",
    "eco-running": ".live.eco_running.controller:EcoRunning",
    "headway-hold": ".live.headway_hold.controller:HeadwayHold",
    "thinning": ".live.thinning:Thinning",
    "cap-allocator": ".live.limiters.cap_allocator:CapAllocator",
    "cooperative": ".live.cooperative.controller:Cooperative",
}
_FROM_FILE = re.compile(r"(?P<path>.+?\.py):(?P<name>\w+)(?::(?P<options>.*))?", re.DOTALL)


def from_spec(spec: str, *, allow_files: bool = True) -> list[Any]:
    """The controllers that a SPEC names, in order. `none` names none.

    A name is a built-in one, an entry point in the group `railwatt.controllers`, or
    `file.py:Class`. Options follow a colon, and `+` stacks controllers.
    """
    found = []
    for part in split_outside_brackets(spec, "+"):
        try:
            found += [] if part == "none" else [_build(part, allow_files)]
        except InputError as error:
            raise InputError(f"controller {part!r}: {error}") from None
    return found


def parse_value(text: str) -> Any:
    """A TOML value. A bare word, a clock time or anything else that is not TOML is a string."""
    with suppress(tomllib.TOMLDecodeError, RecursionError):
        [value] = tomllib.loads(f"value = {text.splitlines()[0] if text else ''}").values()
        return text.strip() if hasattr(value, "isoformat") else value
    return text.strip()


def split_outside_brackets(text: str, separator: str) -> list[str]:
    """Split text, but not inside quotes or brackets, nor at the sign of an exponent."""
    parts, depth = [""], 0
    for token in re.findall(r""""(?:\\.|[^"\\])*"|'[^']*'|\d[eE]\+\d|.""", text, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == separator and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]


def _build(spec: str, allow_files: bool) -> Any:
    if match := _FROM_FILE.fullmatch(spec):
        if not allow_files:
            raise InputError("a scenario or a trace never runs code from a file; name it with -c")
        factory, options = _from_file(Path(match["path"]), match["name"]), match["options"] or ""
    else:
        name, _, options = spec.partition(":")
        factory = _installed(name.strip())
    arguments = _arguments(factory, options)
    try:
        controller = factory(**arguments)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"could not be made: {explained(error)}") from error
    with suppress(AttributeError):
        controller._railwatt_spec = spec
    return controller


def _installed(name: str) -> Any:
    if name in BUILT_IN:
        module, _, attribute = BUILT_IN[name].partition(":")
        return getattr(importlib.import_module(module, __package__), attribute)
    plugins = entry_points(group=ENTRY_POINT_GROUP)
    if name in plugins.names:
        return plugins[name].load()
    if name.endswith(".py"):
        raise InputError(f"name the class too, as in {name}:MyController")
    raise InputError(unknown("controller", name, ["none", *BUILT_IN, *sorted(plugins.names)]))


def _from_file(path: Path, name: str) -> Any:
    specification = importlib.util.spec_from_file_location(f"_railwatt_user_{path.stem}", path)
    if not path.is_file() or specification is None or specification.loader is None:
        raise InputError(f"{path}: no such file")
    module = sys.modules[specification.name] = importlib.util.module_from_spec(specification)
    try:
        specification.loader.exec_module(module)
    except Exception as error:
        raise InputError(explained(error)) from error
    if not hasattr(module, name):
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        raise InputError(f"{path}: {unknown('class', name, classes)}")
    if not callable(factory := getattr(module, name)):
        raise InputError(f"{path}: {name!r} is a {type(factory).__name__}, not a class")
    return factory


def _arguments(factory: Any, options: str) -> dict[str, Any]:
    parameters = inspect.signature(factory).parameters
    takes_any = any(p.kind is inspect.Parameter.VAR_KEYWORD for p in parameters.values())
    arguments = {}
    for option in filter(None, split_outside_brackets(options, ",")):
        key, equals, text = (piece.strip() for piece in option.partition("="))
        if key not in parameters and not takes_any:
            raise InputError(unknown("option", key, parameters))
        arguments[key] = parse_value(text) if equals else True
        if hasattr(factory, "spec_name") and key in parameters:
            arguments[key] = _typed(key, arguments[key], parameters[key].annotation)
    return arguments


def _typed(key: str, value: Any, annotation: Any) -> Any:
    try:
        return TypeAdapter(annotation).validate_python(value)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Input ")
        raise InputError(f"{key} {cause}, got {value!r}") from None
