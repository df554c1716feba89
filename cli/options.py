"""Arguments and options that several commands share."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .output import note

if TYPE_CHECKING:
    from ..sim import Scenario

_TEXT_WIDTH = 100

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
Window = Annotated[
    str | None, typer.Option(metavar="17:00-20:00", help="When; by default the whole run.")
]
MaxShift = Annotated[
    int, typer.Option("--max-shift", metavar="S", help="How far a departure may move.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]
Plot = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Write a .png, .svg or .pdf.")
]


def load_scenario(source: str, settings: list[str] | None, *, bare: bool = False) -> "Scenario":
    """The scenario with `--set` applied; if `bare`, without its own controllers."""
    from ..scenarios.formats.loading import load
    from ..scenarios.formats.overrides import parse_settings

    return load(source, parse_settings(settings or []) | ({"controllers": []} if bare else {}))


def load_with_controllers(
    source: str, settings: list[str] | None, specs: list[str] | None
) -> "Scenario":
    """The scenario with `--set` applied, and any `-c` options in place of its own controllers."""
    scenario = load_scenario(source, settings, bare=bool(specs))
    return scenario.replace(controllers=stacked_controllers(specs)) if specs else scenario


def currency_of(scenario: "Scenario") -> str:
    return scenario.tariff.currency if scenario.tariff else ""


def note_doubts(scenario: "Scenario", prefix: str = "") -> None:
    """Warn of what looks wrong. This comes before a run, since it may explain a failure."""
    from ..sim.railway.doubts import scenario_warnings
    from ..sim.railway.timetable import schedule

    for warning in scenario_warnings(scenario, schedule(scenario)):
        note(f"warning: {prefix}{warning}")


def wrapped(text: str) -> str:
    return textwrap.fill(text, _TEXT_WIDTH, break_on_hyphens=False, break_long_words=False)


def print_heading(scenario: "Scenario", as_json: bool) -> None:
    """The name, and the description with its assumptions. Beside JSON, that is a note."""
    paragraphs = scenario.description.strip().splitlines()
    lines = [wrapped(text) for text in paragraphs]
    if not as_json:
        print(scenario.name, *lines, *[""] * bool(lines), sep="\n")
    elif lines:
        note("\n".join(lines))


def stacked_controllers(specs: list[str] | None) -> list[Any] | None:
    """What the `-c` options name, or None if there are none."""
    from ..controllers import from_spec

    return [controller for spec in specs for controller in from_spec(spec)] if specs else None


def require_new_scenario_name(out: Path | None) -> None:
    """Refuse, before any work, a name that does not end in .toml."""
    from ..sim import InputError

    if out is not None and out.suffix.lower() != ".toml":
        raise InputError(f"{out}: a scenario's name must end in .toml")


def save_scenario(scenario: "Scenario", out: Path | None) -> None:
    """Write the scenario if `--out` was given, and say so."""
    from ..scenarios.formats.saving import save

    if out is not None:
        save(scenario, out)
        note(f"wrote {out}")
