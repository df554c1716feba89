"""Lets the world call a controller's compiled function without returning to Python.

The world cannot know the function's arguments. So it calls a few instructions, made here, that take
them out of a directory and pass them on.
"""

from functools import cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.compiler_lock import global_compiler_lock

from .handle import Cell, Directory, DirectoryType, View, read_entry
from .late import SHORTCUT_SIGNATURE, write_call

_numbers = count()


class Shortcut(NamedTuple):
    """For `call_shortcut`, which gives True only if the function did."""

    code: int
    arguments: Directory


def _entry(argument: Any) -> View | Cell | Directory | None:
    if isinstance(argument, np.ndarray) and argument.ndim and argument.flags.c_contiguous:
        return View(argument, writable=argument.flags.writeable)
    if isinstance(argument, int | float | np.number | np.bool_):
        return Cell(np.array([argument]))
    return argument if isinstance(argument, Directory) else None


def shortcut_to(compiled: Any, arguments: tuple[Any, ...]) -> Shortcut | None:
    """None unless the arguments are plain arrays and numbers, and the result needs no freeing."""
    signature, entries = compiled.signature, [_entry(argument) for argument in arguments]
    is_plain = isinstance(signature.return_type, types.NoneType | types.Boolean | types.Number)
    if compiled.objectmode or not is_plain or any(entry is None for entry in entries):
        return None
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    tables = {f"entry_{n}": each for n, each in enumerate([Cell(np.array([address])), *entries])}
    directory = Directory("Arguments", tables)
    kind = directory._numba_type_
    if tuple(entry.kind for entry in kind.entries.values())[1:] != signature.args:
        return None
    return Shortcut(_relay(compiled.target_context, signature, kind), directory)


@cache
@global_compiler_lock
def _relay(context: Any, signature: Any, directory: DirectoryType) -> int:
    """The address of code that calls a directory's first entry with the rest."""
    name, calls = f"railwatt_relay_{next(_numbers)}", context.call_conv
    library = context.codegen().create_library(name)
    module = library.create_ir_module(name)
    kind = calls.get_function_type(SHORTCUT_SIGNATURE.return_type, SHORTCUT_SIGNATURE.args)
    function = ir.Function(module, kind, name)
    builder = ir.IRBuilder(function.append_basic_block())
    [address] = calls.get_arguments(function)
    words = builder.inttoptr(address, context.get_value_type(directory))
    code, *values = (read_entry(context, builder, directory, words, n) for n in directory.entries)
    result = write_call(context, builder, code, signature, values)
    answer = result if isinstance(signature.return_type, types.Boolean) else cgutils.false_bit
    calls.return_value(builder, context.get_return_value(builder, types.boolean, answer))
    library.add_ir_module(module)
    return library.get_pointer_to_function(name)
