"""`public.txt` lists all that is public. It may grow, but nothing in it may go or change place."""

import importlib
import inspect
from pathlib import Path

import typer.main
from pydantic import BaseModel

from railwatt import sim
from railwatt.cli.app import app
from railwatt.controllers.specs import BUILT_IN
from railwatt.scenarios import examples
from railwatt.scenarios.environment import RailwayEnv
from railwatt.sim.kernel import layout

FOLDERS = ("sim", "controllers", "scenarios", "analysis", "cli")


def parameters(function):
    """In order; `=` marks a default, and `*` a keyword-only one."""
    words = [
        ("*" if p.kind is p.KEYWORD_ONLY else "") + p.name + ("" if p.default is p.empty else "=")
        for p in inspect.signature(function).parameters.values()
    ]
    return f"({', '.join(word for word in words if word != 'self')})"


def members(name, thing):
    if not inspect.isclass(thing):
        yield name + parameters(thing)
        return
    has_own_arguments = "__init__" in vars(thing) and thing not in (sim.Result, sim.State)
    yield name + (parameters(thing) if has_own_arguments else "")
    for kind in (kind for kind in thing.__mro__ if kind.__module__.startswith("railwatt")):
        for key, member in vars(kind).items():
            is_data = issubclass(thing, BaseModel) and key not in ("parse", "replace")
            if not (key.startswith("_") or is_data):
                member = getattr(thing, key)
                yield f"{name}.{key}" + (
                    parameters(member) if inspect.isroutine(member) and callable(member) else ""
                )


def public():
    for folder in FOLDERS:
        module = importlib.import_module(f"railwatt.{folder}")
        for name in module.__all__:
            yield from members(f"{folder}.{name}", getattr(module, name))
    yield f"scenarios.environment.RailwayEnv{parameters(RailwayEnv.__init__)}"
    for name, command in typer.main.get_command(app).commands.items():
        flags = sorted(flag for option in command.params for flag in option.opts if flag[0] == "-")
        yield f"railwatt {name} {' '.join(flags)}"
    schema = sim.Scenario.model_json_schema()
    for name, table in (schema["$defs"] | {"Scenario": schema}).items():
        yield f"keys of {name}: {' '.join(sorted(table['properties']))}"
    for name in ("TRAIN_VIEW", "FEEDER_VIEW", "COMMAND"):
        yield f"fields of {name}: {' '.join(sorted(getattr(layout, name).names))}"
    yield from (f"controller {name}" for name in BUILT_IN)
    yield from (f"example {name}" for name in examples())


def test_the_public_names_are_those_that_were_promised():
    promised = Path(__file__).with_name("public.txt").read_text(encoding="utf-8").splitlines()
    assert sorted(set(public())) == promised
