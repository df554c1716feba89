"""Asking the processor for a row of a table ahead of its use."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, config, types
from numba.extending import intrinsic

_LINE_BYTES = 64
_READ, _KEEP_CLOSE, _DATA = (ir.IntType(32)(flag) for flag in (0, 3, 1))
_settings: Any = config


def _prefetch(_typing: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        start = builder.bitcast(values[0], cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [start.type, *[_READ.type] * 3])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, row.size, _LINE_BYTES):
            line = builder.gep(start, [_READ.type(offset)])
            builder.call(fetch, [line, _READ, _KEEP_CLOSE, _DATA])
        return context.get_dummy_value()

    return types.none(row), generate


prefetch: Any = (lambda row: None) if _settings.DISABLE_JIT else intrinsic(_prefetch)
