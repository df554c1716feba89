"""The way in to the GTFS importer, whose libraries are loaded only when it is used."""

import datetime
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from ...sim import InputError, Stock
from ...sim.files import PathLike
from ..formats.loading import load_stock
from .report import ImportReport


def import_gtfs(
    feed: PathLike,
    routes: str | Iterable[str],
    date: str | datetime.date,
    out: PathLike,
    *,
    stock: PathLike | Stock | None = None,
    car: PathLike | Mapping[str, PathLike] | None = None,
    cars: float | Mapping[str, float] | None = None,
    single_track: bool | Iterable[tuple[str, str]] = False,
    demand: PathLike | None = None,
    force: bool = False,
    progress: Callable[[float], None] | None = None,
) -> ImportReport:
    """Write one day of some routes of a GTFS zip or folder as `out/scenario.toml` and tables.

    Routes are given by id or by name. A train is made of `cars` of a `car`, which is a file or a
    name in the library. Either may be a mapping by route, in which "all" stands for the others.
    `stock` gives a whole train instead; with neither, each route gets a default of its mode.
    `single_track` is true, or the pairs of stations between which the track is single. `demand`
    names a table of passengers. Edited files in `out` are replaced only with `force`.
    """
    from ..formats.gtfs_feed import Feed, parse_date
    from .catalogue import Catalogue

    day, stretches = parse_date(date), _stretches(single_track)
    train = stock if stock is None or isinstance(stock, Stock) else load_stock(stock)
    if Path(out).is_file():
        raise InputError(f"{out}: it is a file, not a folder")
    if demand is not None and not Path(demand).exists():
        raise InputError(f"{demand}: no such file")
    catalogue = Catalogue(Feed(Path(feed)))
    chosen = catalogue.find_routes([routes] if isinstance(routes, str) else map(str, routes))
    trips = catalogue.trips_on(chosen, day)

    # These bring in SciPy, which a refusal of the routes, the day or the size need not wait for.
    from .drafting import Request, draft_scenario
    from .fleet import TrainChoices
    from .folder import write_folder

    choices = TrainChoices.read(train, car, cars, is_loaded=demand is None).for_routes(
        catalogue, chosen
    )
    request = Request(chosen, day, trips, choices, stretches)
    report = ImportReport(Path(out) / "scenario.toml")
    draft = draft_scenario(catalogue, request, report, progress or (lambda _: None))
    write_folder(draft._replace(demand=None if demand is None else Path(demand)), report, force)
    return report


def _stretches(single_track: bool | Iterable[tuple[str, str]]) -> bool | list[tuple[str, str]]:
    if isinstance(single_track, bool):
        return single_track
    pairs = list(single_track)
    if any(isinstance(pair, str) or len(pair) != 2 for pair in pairs):
        raise InputError('single_track: expected True, or pairs of stations such as [("A", "B")]')
    return pairs
