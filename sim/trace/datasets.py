"""HDF5 datasets that MATLAB and xarray can read: gzip and shuffle, named axes, and units."""

from typing import Any

import h5py
import numpy as np
from isal import isal_zlib

from ..arrays import Table

CHUNK_VALUES = 65_536
# netCDF's mark for an axis that has a length but no values, which xarray then does not load.
_BARE_AXIS = "This is a netCDF dimension but not a netCDF variable."
_UNITS = {
    "s": "s",
    "m": "m",
    "kmh": "km/h",
    "kw": "kW",
    "kvar": "kvar",
    "kwh": "kWh",
    "v": "V",
    "a": "A",
    "t": "t",
    "pct": "%",
}
_FILTERS: dict[str, Any] = {"compression": "gzip", "compression_opts": 1}


def _label(dataset: h5py.Dataset, name: str) -> None:
    dataset.attrs["units"] = _UNITS.get(name.rpartition("_")[2], "1")


def bare_axis(group: h5py.Group, name: str, length: int) -> h5py.Dataset:
    """A dimension scale that takes no room."""
    axis = group.create_dataset(name, (length,), np.int8)
    axis.make_scale(f"{_BARE_AXIS}{length:10d}")
    _label(axis, name)
    return axis


def write_table(group: h5py.Group, axis_name: str, columns: dict[str, Table]) -> h5py.Dataset:
    """Store whole columns along a new axis, and return that axis."""
    axis = bare_axis(group, axis_name, len(next(iter(columns.values()))))
    for name, values in columns.items():
        if values.dtype.kind in "OU":
            dataset = group.create_dataset(name, data=values.astype(h5py.string_dtype()))
            _label(dataset, name)
        else:
            numbers = values.astype(np.int8) if values.dtype.kind == "b" else values
            column = Column(group, name, numbers.dtype, rows_expected=len(values))
            column.append(numbers)
            dataset = column.close()
        h5py.h5ds.attach_scale(dataset.id, axis.id, 0)
    return axis


class Column:
    """A dataset that grows along its first axis.

    Chunks are compressed here and written whole: ISA-L makes gzip's format several times faster.
    """

    def __init__(
        self,
        group: h5py.Group,
        name: str,
        dtype: np.dtype[Any],
        width: int | None = None,
        rows_expected: int = CHUNK_VALUES,
        shuffle: bool = True,
    ) -> None:
        self._shuffle = shuffle
        row_shape = () if width is None else (width,)
        chunk_rows = max(min(CHUNK_VALUES // (width or 1), rows_expected), 1)
        self._chunk = np.zeros((chunk_rows, *row_shape), dtype)
        self._filled = self._written = 0
        self._dataset = group.create_dataset(
            name,
            (0, *row_shape),
            dtype,
            maxshape=(None, *row_shape),
            chunks=self._chunk.shape,
            shuffle=shuffle,
            **_FILTERS,
        )
        _label(self._dataset, name)

    def append(self, rows: Table) -> None:
        while len(rows):
            taken = rows[: len(self._chunk) - self._filled]
            self._chunk[self._filled : self._filled + len(taken)] = taken
            self._filled += len(taken)
            rows = rows[len(taken) :]
            if self._filled == len(self._chunk):
                self._write()

    def close(self, *axes: h5py.Dataset) -> h5py.Dataset:
        """Write what is left, attach the dimension scales, and return the dataset."""
        if self._filled:
            self._chunk[self._filled :] = 0
            self._write()
        for dimension, axis in enumerate(axes):
            h5py.h5ds.attach_scale(self._dataset.id, axis.id, dimension)
        return self._dataset

    def _write(self) -> None:
        chunk, dataset = self._chunk, self._dataset.id
        content = chunk.view(np.uint8).reshape(-1, chunk.itemsize)
        content = np.ascontiguousarray(content.T if self._shuffle else content)
        dataset.set_extent((self._written + self._filled, *chunk.shape[1:]))
        corner = (self._written, 0)[: chunk.ndim]
        dataset.write_direct_chunk(corner, isal_zlib.compress(content.data, 1))
        self._written += self._filled
        self._filled = 0
