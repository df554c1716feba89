"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..sim import Scenario

ScenarioArgument = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A scenario file, a bundled example, or a trace."),
]
Specs = Annotated[
    list[str] | None,
    typer.Option(
        "-c",
        "--controller",
        metavar="SPEC",
        help="none, a name such as fuzzy-notch:interval_s=5, or file.py:Class. Stack with +.",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a dotted scenario key."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]
Plot = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Write a .png, .svg or .pdf.")
]


def load_scenario(source: str, settings: list[str] | None, *, bare: bool = False) -> "Scenario":
    """The scenario with `--set` applied; if `bare`, without its own controllers."""
    from ..scenarios import load
    from ..scenarios.overrides import parse_settings

    return load(source, parse_settings(settings or []) | ({"controllers": []} if bare else {}))


def stacked_controllers(specs: list[str] | None) -> list[Any] | None:
    """What the `-c` options name, or None if there are none."""
    from ..controllers import from_spec

    return [controller for spec in specs for controller in from_spec(spec)] if specs else None
