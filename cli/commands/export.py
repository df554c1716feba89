"""`railwatt export`."""

from pathlib import Path
from typing import Annotated

import typer

from ..options import AsJson, ScenarioArgument, Settings, Specs, load_with_controllers
from ..output import note, print_json, working


def command(
    source: ScenarioArgument,
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="X.csv for a table; X.zip or a folder for GTFS.")
    ],
    specs: Specs = None,
    settings: Settings = None,
    date: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="The feed's service day; by default every day."),
    ] = None,
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="The feed's zone.")] = "Etc/UTC",
    as_json: AsJson = False,
) -> None:
    """Write the timetable as CSV or GTFS, as any controllers thin or retime it."""
    from ...scenarios.formats.exporting import export_csv, export_gtfs
    from ...sim import InputError
    from ...sim.world.run import prepare

    suffix = out.suffix.lower()
    if suffix[1:].isalpha() and suffix not in (".csv", ".zip", ".gtfs") and not out.is_dir():
        raise InputError(f"{out}: --out must end in .csv or .zip, or name a folder")
    with working("exporting"):
        scenario = load_with_controllers(source, settings, specs)
        scenario = prepare(scenario, scenario.controllers)
    if suffix == ".csv":
        if date is not None or timezone != "Etc/UTC":
            note("warning: --date and --timezone are for GTFS; a CSV timetable has neither")
        trips = export_csv(scenario, out)
    else:
        trips = export_gtfs(scenario, out, date=date, timezone=timezone)
    if as_json:
        print_json({"path": str(out), "trips": trips})
    else:
        print(f"wrote {trips} trips to {out}")
