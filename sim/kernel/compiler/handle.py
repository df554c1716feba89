"""The world as a single pointer.

numba passes a tuple of arrays by value, as hundreds of machine words. That costs microseconds on
each call from Python, and half of the time spent compiling. A handle points to a directory of the
tables' addresses and shapes, from which a kernel makes just the arrays that it uses.
"""

from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, unbox
from numba.extending import register_model as model_for
from numba.np.arrayobj import populate_array

from .late import Late, address_of

_WORD = ir.IntType(64)


class View(NamedTuple):
    """A table that may be read-only, and whose length may be the changing number in `rows[0]`."""

    table: np.ndarray
    rows: np.ndarray | None = None
    writable: bool = False


class Cell(NamedTuple):
    """The changing number in `numbers[0]`."""

    numbers: np.ndarray


class _ArrayKind(NamedTuple):
    """Stands for numba's type of an array, which takes long to make and only compiling needs."""

    item: np.dtype[Any]
    dimensions: int
    writable: bool


class _Entry(NamedTuple):
    offset: int
    given: Any  # an `_ArrayKind`, or numba's type of a number, a pointer or another directory
    is_indirect: bool = False  # a word holds the address of the array's length, or the directory's

    @property
    def kind(self) -> Any:
        return _array_type(*self.given) if isinstance(self.given, _ArrayKind) else self.given


class DirectoryType(types.Type):
    """Maps each name to its place among the directory's words, and its type."""

    def __init__(self, name: str, entries: dict[str, _Entry]) -> None:
        self.entries = entries
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, tuple(self.entries.items())

    def __hash__(self) -> int:
        """Hashing every entry, as numba would, takes a tenth of the time spent compiling."""
        return len(self.entries)


@cache
def _array_type(dtype: np.dtype[Any], dimensions: int, writable: bool) -> types.Array:
    return types.Array(numba.from_dtype(dtype), dimensions, "C", readonly=not writable)


def _directory(name: str, tables: dict[str, Any]) -> tuple[DirectoryType, list[int | Late]]:
    entries, words = {}, []
    for key, given in tables.items():
        view = View(given, writable=True) if isinstance(given, np.ndarray) else given
        is_indirect = False
        if isinstance(view, View):
            table = view.table
            assert table.flags.c_contiguous
            kind = _ArrayKind(table.dtype, table.ndim, view.writable)
            is_indirect = view.rows is not None
            shape = table.shape if view.rows is None else [view.rows.ctypes.data]
            own = [table.ctypes.data, *shape]
        elif isinstance(view, Cell):
            kind, own = numba.from_dtype(view.numbers.dtype), [view.numbers.ctypes.data]
        elif isinstance(view, Late):
            kind, own = types.voidptr, [view]
        elif isinstance(view, Directory):
            kind, own, is_indirect = view._numba_type_, [view.address], True
        else:
            kind, own = _directory(type(view).__name__, view._asdict())
        entries[key] = _Entry(len(words), kind, is_indirect)
        words += own
    return DirectoryType(name, entries), words


class Directory:
    """Tables that a kernel reads by name. It keeps them alive, and shares their memory."""

    def __init__(self, name: str, tables: dict[str, Any]) -> None:
        vars(self).update(tables)
        self._numba_type_, words = _directory(name, tables)
        self._words = np.array([self._word(word) for word in words], np.int64)
        self.address = self._words.ctypes.data

    def _word(self, word: int | Late) -> int:
        is_late = isinstance(word, Late)
        return address_of(word, self._numba_type_.entries["world"].kind) if is_late else word

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


class Handle(Directory):
    """Kernels read the tables as `handle.world`, and each view of them by its name."""

    def __init__(self, world: Any, **views: View | Cell) -> None:
        super().__init__("State", {"world": world, **views})


def packed(tables: Any) -> Any:
    """A named tuple of tables, in the form that is quickest to pass to a kernel."""
    return Directory(type(tables).__name__, tables._asdict())


@model_for(DirectoryType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: DirectoryType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(DirectoryType)
def _unbox(_kind: DirectoryType, directory: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(directory, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = DirectoryType

    def generic_resolve(self, directory: DirectoryType, name: str) -> types.Type | None:
        return directory.entries[name].kind if name in directory.entries else None


@lower_getattr_generic(DirectoryType)
def read_entry(
    context: Any, builder: Any, directory: DirectoryType, pointer: Any, name: str
) -> Any:
    """Write the code that gets an entry out of a directory."""
    offset, given, is_indirect = directory.entries[name]
    kind = directory.entries[name].kind
    if isinstance(kind, DirectoryType) and not is_indirect:
        return builder.gep(pointer, [_WORD(offset)])

    def word(index: int) -> Any:
        value = builder.load(builder.gep(pointer, [_WORD(offset + index)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    def number_at(address: Any, number: types.Type) -> Any:
        place = builder.inttoptr(address, context.get_data_type(number).as_pointer())
        return context.unpack_value(builder, number, place)

    if kind == types.voidptr or isinstance(kind, DirectoryType):
        return builder.inttoptr(word(0), context.get_value_type(kind))
    if not isinstance(kind, types.Array):
        return number_at(word(0), kind)
    array = context.make_array(kind)(context, builder)
    shape = [word(1 + axis) for axis in range(kind.ndim)]
    if is_indirect:
        shape[0] = number_at(shape[0], types.int64)
    item_bytes = _WORD(given.item.itemsize)
    strides = [item_bytes]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(word(0), array.data.type)
    populate_array(array, data, shape, strides, item_bytes, meminfo=None)
    return array._getvalue()
