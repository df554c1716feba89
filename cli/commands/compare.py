"""`railwatt compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..options import AsJson, ScenarioArgument, Settings, load_scenario
from ..output import note, print_json, working
from ..reporting import Alternatives, Jobs, Report, Seeds, room_for_traces

if TYPE_CHECKING:
    from ...analysis import Comparison


def command(
    source: ScenarioArgument,
    specs: Alternatives = None,
    settings: Settings = None,
    seeds: Seeds = 1,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the first seed's traces.")
    ] = None,
    report: Report = None,
    jobs: Jobs = None,
    as_json: AsJson = False,
) -> None:
    """Run a scenario under each controller, with the same random delays, against the first."""
    from ...analysis import write_report
    from ...scenarios.experiments.compare import compare
    from ...sim import InputError

    if not specs:
        raise InputError("name the controllers to compare, as in -c none -c fuzzy-notch")
    with room_for_traces(report) as folder, working("comparing") as progress:
        scenario = load_scenario(source, settings, bare=True)
        if seeds > 1 and scenario.random_delays is None:
            note("note: the scenario has no random_delays, so its seeds may all run alike")
        comparison = compare(
            scenario, specs, seeds=seeds, out=out or folder, jobs=jobs, progress=progress
        )
        if report is not None:
            write_report(comparison, report)
            note(f"wrote {report}")
    if as_json:
        print_json([_as_json(comparison, name) for name in comparison.summaries])
    else:
        print(scenario.name)
        print(comparison)


def _as_json(comparison: "Comparison", name: str) -> dict[str, Any]:
    summary = comparison.summaries[name]
    if comparison.seeds == 1:
        return summary
    first = next(iter(comparison.summaries.values()))
    changes = {key: comparison.change(name, key)._asdict() for key in summary if key in first}
    return summary | {"seeds": comparison.seeds, "change": changes}
