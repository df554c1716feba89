"""`railwatt run`."""

import math
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..options import (
    AsJson,
    ScenarioArgument,
    Settings,
    Specs,
    Window,
    currency_of,
    load_scenario,
    note_doubts,
    print_heading,
    stacked_controllers,
)
from ..output import note, print_json, print_summaries, working
from ..reporting import Report, room_for_traces

if TYPE_CHECKING:
    from ...analysis import Trace


def command(
    source: ScenarioArgument,
    specs: Specs = None,
    settings: Settings = None,
    window: Window = None,
    out: Annotated[Path | None, typer.Option(metavar="X.h5", help="Write the trace.")] = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Simulate a scenario, or repeat the run in a trace, and print its summary."""
    from ... import sim
    from ...scenarios.formats.loading import TRACE_SUFFIXES
    from ...sim.clock import format_window, parse_window
    from ...sim.world.window import WindowTally

    span = None if window is None else parse_window(window)
    tallies = [WindowTally(span)] if span else []
    stored = None
    if Path(source).suffix.lower() in TRACE_SUFFIXES and not specs:
        stored = _repeatable(source)
    with room_for_traces(report) as folder, working("simulating") as progress:
        out = out or (folder and folder / "run.h5")
        scenario = load_scenario(source, settings, bare=bool(specs))
        note_doubts(scenario)
        controllers = stacked_controllers(specs)
        result = sim.run(scenario, controllers, out=out, processes=tallies, progress=progress)
        summary = tallies[0].summary(result) if tallies else result.summary
        currency = currency_of(scenario)
        if report is not None and out is not None:
            from ...analysis import Comparison, open_trace, write_report

            name, trace = "+".join(result._controllers) or "none", open_trace(out)
            run = Comparison({name: [summary]}, {name: trace}, window=span, currency=currency)
            write_report(run, report)
            note(f"wrote {report}")
    if stored is not None and not settings:
        _note_differences(stored, result.summary)
    print_heading(scenario, as_json)
    if as_json:
        print_json(summary)
    else:
        print_summaries({format_window(span) if span else "": summary}, currency)


def _repeatable(source: str) -> "Trace":
    """The trace, unless it was run with a controller that only the user has."""
    from ...analysis import open_trace
    from ...controllers import from_spec
    from ...sim import InputError

    trace = open_trace(source)
    for spec in trace.controllers:
        try:
            from_spec(spec, allow_files=False)
        except InputError:
            specs = "+".join(trace.controllers) if ".py:" in spec else "FILE.py:CLASS"
            raise InputError(
                f"{source}: it was run with the controller {spec!r}, which is not installed, and a "
                "trace never runs code from a file. If you have that file and trust it, run: "
                f"railwatt run {shlex.quote(source)} -c {shlex.quote(specs)}"
            ) from None
    return trace


def _note_differences(stored: "Trace", summary: dict[str, float]) -> None:
    differing = [
        key
        for key, value in stored.summary.items()
        if key != "sim_cpu_s" and not math.isclose(value, summary.get(key, math.nan), abs_tol=1e-6)
    ]
    if differing:
        note(
            f"warning: {', '.join(differing)} differ from the trace. It was written by railwatt "
            f"{stored._version}, and does not hold any SimPy processes that were added from Python."
        )
