"""`railwatt run`."""

from pathlib import Path
from typing import Annotated

import typer

from ..options import AsJson, ScenarioArgument, Settings, Specs, load_scenario, stacked_controllers
from ..output import print_json, print_summaries, working


def command(
    source: ScenarioArgument,
    specs: Specs = None,
    settings: Settings = None,
    out: Annotated[Path | None, typer.Option(metavar="X.h5", help="Write the trace.")] = None,
    as_json: AsJson = False,
) -> None:
    """Simulate a scenario and print its summary."""
    from ... import sim

    with working("simulating") as progress:
        scenario = load_scenario(source, settings, bare=bool(specs))
        result = sim.run(scenario, stacked_controllers(specs), out=out, progress=progress)
    if as_json:
        print_json(result.summary)
    else:
        print(scenario.name)
        print_summaries({"": result.summary})
