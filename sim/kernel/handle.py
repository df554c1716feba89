"""A reference to the world that is cheap to pass from Python, as a tuple of arrays is not."""

from typing import Any

from numba.core import config, types
from numba.experimental import structref

from .jit import kernel
from .layout import World


@structref.register
class HandleType(types.StructRef):
    pass


class Handle(structref.StructRefProxy):
    """Kernels read the tables as `handle.world`."""

    world: World


structref.define_proxy(Handle, HandleType, ["world"])


@kernel
def _wrap(world: World) -> Handle:
    return Handle(world)


class _PlainHandle:
    def __init__(self, world: World) -> None:
        self.world = world


def handle_to(world: World) -> Any:
    """A handle that shares the world's memory."""
    return _PlainHandle(world) if getattr(config, "DISABLE_JIT", False) else _wrap(world)
