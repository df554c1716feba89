"""The values in a feed's file. A bad row matters only if what it describes is imported."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...sim import InputError
from ...sim.arrays import Table
from .gtfs_feed import Feed, Frame
from .tables.cells import as_number, decimal_marks


class Rows:
    """Some columns of a file. The first is the id of the stop, trip or such that a row describes.

    Reading a bad cell gives NaN and notes the fault. `require` raises it if its id is needed.
    """

    def __init__(
        self,
        feed: Feed,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        **options: Any,
    ) -> None:
        """The arguments are those of `Feed.table`."""
        self._feed, self._name, self._id_key = feed, name, required[0]
        self.frame: Frame = feed.table(name, required, optional, **options).drop_duplicates()
        self.faults: dict[str, InputError] = {}

    def __getitem__(self, key: str) -> Frame:
        return self.frame[key]

    def refuse(self, is_bad: Table | Frame, cause: str | Callable[[int], str]) -> None:
        """Note a fault in some rows. `cause` may be a function of the row's number."""
        for row, owner in self[self._id_key][is_bad].drop_duplicates().items():
            if owner not in self.faults:
                words = cause if isinstance(cause, str) else cause(row)
                self.faults[owner] = self._feed.error(self._name, row, words)

    def refuse_empty(self, *keys: str) -> None:
        for key in keys:
            self.refuse(self[key] == "", f"{key}: the cell is empty")

    def require(self, ids: Iterable[str] | None = None) -> None:
        """Raise the first fault in the rows of these ids; by default, of any."""
        needed = None if ids is None else set(ids)
        for owner, error in self.faults.items():
            if needed is None or owner in needed:
                raise error

    @property
    def is_sound(self) -> Table:
        """For each row, whether no row with its id has a fault."""
        return ~self[self._id_key].isin(self.faults).to_numpy()

    def parsed(self, key: str, read: Callable[[str], float]) -> Table:
        """A column's values, with NaN for its empty cells."""
        codes, texts = pd.factorize(self[key])
        values, causes = np.full(len(texts), np.nan), {}
        for index, text in enumerate(texts):
            try:
                values[index] = read(text) if text else np.nan
            except ValueError as error:
                causes[text] = f"{key}: {error}"
        if causes:
            self.refuse(self[key].isin(causes), lambda row: causes[self[key][row]])
        return values[codes]

    def numbers(self, key: str) -> Table:
        """A column of numbers, with NaN for its empty cells."""
        column = self[key]
        values = np.array(pd.to_numeric(column, errors="coerce"), dtype=float)
        odd = column[~np.isfinite(values) & (column != "")]
        if odd.empty:
            return values
        # A stray cell must not change how the others are read.
        is_stray = (
            len(odd) < len(column) / 2 and column[np.isfinite(values)].str.contains(r"\.").any()
        )
        marks = {"."} if is_stray else decimal_marks(column)
        marks = marks or {"," if any("," in text for text in odd) else "."}
        return self.parsed(key, lambda text: as_number(text, marks, None))
