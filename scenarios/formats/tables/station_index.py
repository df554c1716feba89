"""Finding the station that a cell of a table means."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from ....sim import Station
from ....sim.errors import listing, unknown
from ..text import folded
from .cells import as_name


class StationIndex:
    """Stations by name or by code: as written, or else in any letter case and width."""

    def __init__(self, stations: Iterable[Station]) -> None:
        self._names: dict[str, None] = {}
        self._by_code: dict[str, set[str]] = defaultdict(set)
        self._by_folded: dict[str, set[str]] = defaultdict(set)
        for station in stations:
            self._names[station.name] = None
            for code in station.codes:
                self._by_code[code].add(station.name)
            for text in (station.name, *station.codes):
                self._by_folded[folded(text)].add(station.name)

    def __contains__(self, cell: Any) -> bool:
        return folded(str(cell)) in self._by_folded

    def any_name(self, cell: Any) -> str | None:
        """One of the names that a cell may mean."""
        return min(self._by_folded.get(folded(str(cell)), ()), default=None)

    def find(self, cell: Any) -> str | None:
        """The station's name, or None. Raises `ValueError` if the cell fits several."""
        text = as_name(cell)
        if text in self._names:
            return text
        names = self._by_code.get(text) or self._by_folded.get(folded(text)) or set()
        if len(names) > 1:
            raise ValueError(f"{text!r} may mean any of {listing(sorted(names))}")
        return next(iter(names), None)

    def name(self, cell: Any) -> str:
        """The station's name. Raises `ValueError` if there is none."""
        if (name := self.find(cell)) is None:
            raise ValueError(unknown("station", as_name(cell), self._names))
        return name
