"""`railwatt assess`."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated

import typer

from ..options import (
    AsJson,
    ScenarioArgument,
    Settings,
    Specs,
    load_with_controllers,
    note_doubts,
    print_heading,
    wrapped,
)
from ..output import note, print_json, print_table, working
from ..reporting import Jobs, Report


def command(
    source: ScenarioArgument,
    specs: Specs = None,
    settings: Settings = None,
    outages: Annotated[
        list[str] | None,
        typer.Option(
            "--outage",
            metavar="NAME[+NAME]",
            help="A case to run in place of every single outage; none for the whole network only.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a table and a report.")
    ] = None,
    report: Report = None,
    jobs: Jobs = None,
    as_json: AsJson = False,
) -> None:
    """Check the supply against its limits, whole and with each substation out."""
    from ...analysis.assessment import report as words
    from ...scenarios.experiments.assess import output_paths, run_cases, write_outputs

    paths = output_paths(out, report)
    with working("assessing") as progress:
        scenario = load_with_controllers(source, settings, specs)
        note_doubts(scenario)
        names = network.all_substations() if (network := scenario.supply.network) else ()
        chosen = outages and [_substations_out(text, names) for text in outages]
        cases = run_cases(scenario, chosen, jobs, progress)
        write_outputs(scenario, cases, paths)
    for path in paths:
        note(f"wrote {path}")
    print_heading(scenario, as_json)
    caveats = [wrapped(text) for text in (*words.unchecked(scenario, cases), words.SECOND_HAND)]
    if as_json:
        note("\n".join(caveats))
        print_json([case.as_data(scenario) for case in cases])
        return
    print(wrapped(words.answer(scenario, cases)), end="\n\n")
    print_table(*words.case_table(cases))
    for lines in filter(None, (words.failure_lines(scenario, cases), caveats)):
        print("", *lines, sep="\n")


def _substations_out(text: str, names: Collection[str]) -> list[str]:
    if text in names:
        return [text]
    return [] if text == "none" else [name.strip() for name in text.split("+")]
