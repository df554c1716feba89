"""`railwatt sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from ..options import AsJson, ScenarioArgument, Settings
from ..output import note, print_json, working
from ..reporting import Alternatives, Jobs, Scheduler, Seeds

_MOST_FAILURES_SHOWN = 5


def command(
    source: ScenarioArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where results.csv goes.")],
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C",
            help="A dotted scenario key, or a controller's option such as fuzzy-notch.interval_s.",
        ),
    ] = None,
    specs: Alternatives = None,
    settings: Settings = None,
    seeds: Seeds = 1,
    traces: Annotated[bool, typer.Option("--traces", help="Keep every run's trace.")] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Run every combination into one table. Run it again to resume."""
    from ...scenarios.experiments.grid import grid, parse_axes
    from ...scenarios.experiments.sweep import RESULTS, Sweep
    from ...scenarios.formats.overrides import parse_settings
    from ...sim import InfeasibleError

    with working("sweeping") as progress:
        points = grid(source, parse_axes(vary or []), specs, seeds, parse_settings(settings or []))
        study = Sweep(points, out, traces)
        study.run(jobs, scheduler, progress)
    rows = study.rows()
    failed = [row for row in rows if row["status"] != "ok"]
    for row in failed[:_MOST_FAILURES_SHOWN]:
        note(f"run {row['run']} failed: {row['error']}")
    if len(failed) == len(rows):
        raise InfeasibleError(f"every run failed; {out / RESULTS} gives each cause")
    counts = f"{len(rows) - len(failed) - study.reused} new, {study.reused} reused"
    ending = f"wrote {out / RESULTS}: {len(rows)} runs ({counts}, {len(failed)} failed)"
    if as_json:
        note(ending)
        print_json(rows)
    else:
        print(ending)
