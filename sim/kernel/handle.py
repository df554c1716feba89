"""The world as a single pointer.

numba passes a tuple of arrays by value, as hundreds of machine words. That costs microseconds on
each call from Python, and half of the time spent compiling. A handle points to a directory of the
tables' addresses and shapes, from which a kernel makes just the arrays that it uses.
"""

from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, unbox
from numba.extending import register_model as model_for
from numba.np.arrayobj import populate_array

from .layout import World

_WORD = ir.IntType(64)


class DirectoryType(types.Type):
    """Maps each name to its offset and type: an array's, or another directory's."""

    def __init__(self, name: str, entries: dict[str, tuple[int, types.Type]]) -> None:
        self.entries = entries
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, tuple(self.entries.items())


@cache
def _array_type(dtype: np.dtype[Any], dimensions: int) -> types.Array:
    return types.Array(numba.from_dtype(dtype), dimensions, "C")


def _directory(name: str, tables: dict[str, Any]) -> tuple[DirectoryType, list[int]]:
    entries, words = {}, []
    for key, table in tables.items():
        if isinstance(table, np.ndarray):
            assert table.flags.c_contiguous
            kind, own = _array_type(table.dtype, table.ndim), [table.ctypes.data, *table.shape]
        else:
            kind, own = _directory(type(table).__name__, table._asdict())
        entries[key] = (len(words), kind)
        words += own
    return DirectoryType(name, entries), words


class Handle:
    """Kernels read the tables as `handle.world`. It keeps them alive, and shares their memory."""

    def __init__(self, world: World) -> None:
        self.world = world
        self._numba_type_, words = _directory("Handle", {"world": world})
        self._words = np.array(words, np.int64)
        self.address = self._words.ctypes.data

    def __reduce__(self) -> Any:
        """A copy must point to its own tables."""
        return Handle, (self.world,)


@model_for(DirectoryType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: DirectoryType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(DirectoryType)
def _unbox(_kind: DirectoryType, handle: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(handle, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = DirectoryType

    def generic_resolve(self, directory: DirectoryType, name: str) -> types.Type | None:
        return directory.entries[name][1] if name in directory.entries else None


@lower_getattr_generic(DirectoryType)
def _entry(context: Any, builder: Any, directory: DirectoryType, pointer: Any, name: str) -> Any:
    offset, kind = directory.entries[name]
    if not isinstance(kind, types.Array):
        return builder.gep(pointer, [_WORD(offset)])

    def word(index: int) -> Any:
        value = builder.load(builder.gep(pointer, [_WORD(offset + index)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    array = context.make_array(kind)(context, builder)
    shape = [word(1 + axis) for axis in range(kind.ndim)]
    item_bytes = _WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    strides = [item_bytes]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(word(0), array.data.type)
    populate_array(array, data, shape, strides, item_bytes, meminfo=None)
    return array._getvalue()
