"""Kernels that the world calls through a pointer, so that only a run that needs one compiles it.

The world has the same type whichever kernel a table holds. So it, and every controller, is
compiled once for all kinds of supply.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils, config, types
from numba.extending import intrinsic

_settings: Any = config
# A controller's function, as the world calls it: with the address of its arguments.
SHORTCUT_SIGNATURE: Any = types.boolean(types.int64)


class Late(NamedTuple):
    """Stands among the world's tables for a `late` function of the world and a whole number."""

    kernel: Callable[[Any, int], None] | None = None


def address_of(late: Late, world_type: types.Type) -> int:
    """Where its machine code is, once it is compiled or loaded. 0 if there is none."""
    kernel: Any = late.kernel
    if kernel is None or _settings.DISABLE_JIT:
        return 0
    compiled = kernel.get_compile_result(types.none(world_type, types.int64))
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def write_call(context: Any, builder: Any, address: Any, signature: Any, values: Any) -> Any:
    """Write the code that calls a compiled function at an address, and passes on what it raises."""
    calls, kinds = context.call_conv, signature.args
    pointer = ir.PointerType(calls.get_function_type(signature.return_type, kinds))
    cast = builder.inttoptr if isinstance(address.type, ir.IntType) else builder.bitcast
    function = cast(address, pointer)
    status, result = calls.call_function(builder, function, signature.return_type, kinds, values)
    with cgutils.if_unlikely(builder, status.is_error):
        calls.return_status_propagate(builder, status)
    return result


def _calling(signature: Any) -> Callable[..., Any]:
    return lambda context, builder, _, values: write_call(
        context, builder, values[0], signature, values[1:]
    )


def _call_late_in_python(late: Any, world: Any, number: int) -> None:
    late.kernel(world, number)


def _call_late(_typing: Any, late: Any, world: Any, number: Any) -> Any:
    return types.none(late, world, types.int64), _calling(types.none(world, types.int64))


def _call_shortcut(_typing: Any, code: Any, arguments: Any) -> Any:
    return types.boolean(types.int64, types.int64), _calling(SHORTCUT_SIGNATURE)


call_late: Any = _call_late_in_python if _settings.DISABLE_JIT else intrinsic(_call_late)
call_shortcut: Any = intrinsic(_call_shortcut)
