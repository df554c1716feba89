"""`railwatt import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..options import AsJson
from ..output import note, print_json, print_table, working

if TYPE_CHECKING:
    from ...scenarios.gtfs.report import ImportReport


def command(
    words: Annotated[list[str], typer.Argument(metavar="FEED", help="A GTFS zip or folder.")],
    routes: Annotated[
        list[str] | None,
        typer.Option("--route", metavar="ID...", help="Route ids or names; all for every railway."),
    ] = None,
    date: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The service day.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to write.")] = None,
    car: Annotated[
        list[str] | None,
        typer.Option(metavar="[ROUTE=]FILE", help="One car: a TOML file, or a name from `stock`."),
    ] = None,
    cars: Annotated[
        list[str] | None,
        typer.Option(metavar="[ROUTE=]N", help="Cars to a train; it may be a mean such as 6.9."),
    ] = None,
    stock: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A whole train, as TOML, JSON or YAML.")
    ] = None,
    single_track: Annotated[
        bool, typer.Option("--single-track", help="Single track, with loops where trains meet.")
    ] = False,
    stretches: Annotated[
        list[str] | None,
        typer.Option("--stretch", metavar="A..B", help="Single track only between two stations."),
    ] = None,
    demand: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of passengers to add.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace edited files in DIR.")] = False,
    as_json: AsJson = False,
) -> None:
    """Turn a GTFS feed into a scenario. Without --route or --date, list what it offers."""
    from ...sim import InputError

    # An option takes one value, so the further routes of `--route 1 2 3` arrive as arguments.
    feed = max(words, key=lambda word: (word.lower().endswith(".zip"), Path(word).exists()))
    words.remove(feed)
    if words and not routes:
        raise InputError(f"give one feed, and put --route before routes: {' '.join(words)}")
    routes = [*(routes or ()), *words]
    if not routes or date is None:
        _list_offer(Path(feed), routes, date, as_json)
        return
    if out is None:
        raise InputError("give --out DIR, the folder to write the scenario to")

    from ...scenarios.gtfs.importing import import_gtfs

    with working("importing") as progress:
        report = import_gtfs(
            feed,
            routes,
            date,
            out,
            stock=stock,
            car=_by_route("--car", car),
            cars=_by_route("--cars", cars),
            single_track=[_ends(text) for text in stretches] if stretches else single_track,
            demand=demand,
            force=force,
            progress=progress,
        )
    if as_json:
        changes = {
            key: [change._asdict() for change in getattr(report, key)]
            for key in ("changes", "left_out")
        }
        print_json(vars(report) | changes | {"path": str(report.path)})
    else:
        _print_report(report)


def _by_route(flag: str, texts: list[str] | None) -> dict[str, Any]:
    """The values of a flag that may have `ROUTE=` in front."""
    from ...sim import InputError

    values: dict[str, Any] = {}
    for text in texts or ():
        has_route = "=" in text and not Path(text).is_file()
        route, value = map(str.strip, text.split("=", 1)) if has_route else ("all", text)
        if values.setdefault(route, value) != value:
            raise InputError(f"{flag} is given twice for {route!r}; put ROUTE= in front of each")
    return values


def _ends(stretch: str) -> tuple[str, str]:
    from ...sim import InputError

    # A name may end in a full stop, so the last two of a row of them are the mark.
    one, _, other = map(str.strip, stretch.rpartition(".."))
    if not (one and other):
        raise InputError(f'--stretch: expected two stations, as in "A..B", got {stretch!r}')
    return one, other


def _list_offer(feed: Path, routes: list[str], date: str | None, as_json: bool) -> None:
    from ...scenarios.formats.gtfs_feed import Feed, parse_date
    from ...scenarios.gtfs.catalogue import Catalogue

    catalogue = Catalogue(Feed(feed))
    chosen = catalogue.find_routes(routes) if routes else catalogue.routes.values()
    offer = catalogue.offer(chosen, None if date is None else parse_date(date))
    if as_json:
        print_json({"routes": offer})
    elif offer:
        rows = ([str(value) for value in entry.values()] for entry in offer)
        print_table(list(offer[0]), rows, left=len(offer[0]))
    note("Nothing was imported. To import, give --route ID... --date YYYY-MM-DD --out DIR")


def _print_report(report: "ImportReport") -> None:
    from ...scenarios.gtfs.folder import CHANGES_FILE

    print(f"{report.trips} trips, {report.stations} stations, {report.length_km:.2f} km")
    print("assumed:")
    for topic, text in report.assumptions.items():
        print(f"  {topic}: {text}")
    if routine := {change.trip for change in report.changes if change.routine}:
        print(
            f"changed: {len(routine)} trips were made runnable within their published times; "
            f"{report.path.with_name(CHANGES_FILE)} lists each"
        )
    for trip, change, is_routine in report.changes:
        if not is_routine:
            print(f"changed: trip {trip}: {change}")
    for trip, why, _ in report.left_out:
        print(f"left out: trip {trip}: {why}")
    for warning in report.warnings:
        print(f"warning: {warning}")
    print(f"wrote {report.path}")
