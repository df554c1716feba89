"""Replaces the services' references to timetables with the trips in them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ...sim import InputError, Service, Station
from .errors import located
from .references import Keys
from .tables.columns import TableFile
from .tables.station_index import StationIndex
from .tables.timetables import Timetable


def with_trips(
    services: Mapping[str, Keys], stations: Sequence[Station], stock: Collection[str], source: Path
) -> dict[str, Keys]:
    """Each service with its trips. A table that several services share is read once."""
    users: dict[TableFile, list[str]] = defaultdict(list)
    for name, keys in services.items():
        with located(f"{source}: services.{name}.trips"):
            users[TableFile.parse(keys["trips"], "timetable", source.parent)].append(name)
    index, filled = StationIndex(stations), {}
    for file, names in users.items():
        with located(f"{source}: services.{names[0]}.trips"):
            timetable = Timetable(file, index, stock)
            for name in names:
                keys = services[name]
                filled[name] = keys | {"trips": timetable.trips(name, _dwell_s(keys))}
            timetable.require_used(names)
    return filled


def _dwell_s(service: Keys) -> Callable[[str], float]:
    """A service's dwell at each station. The model's checks report keys that are wrong."""
    bare = Service.parse({"line": "any", "stock": "any", "departures": [0]})
    with suppress(InputError):
        bare = bare.replace(**{k: service[k] for k in ("dwell_s", "dwells_s") if k in service})
    return lambda station: bare.dwells_s.get(station, bare.dwell_s)
