"""Compiles a kernel and all that it calls as one piece.

Left alone, numba optimises each function, with a copy of all that it calls, and makes machine code
of it. A formula five calls deep is compiled six times. Here that happens once, in the kernel.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import codegen, compiler, types

_codegen: Any = codegen
_compiler: Any = compiler
_Function: Any = types.Function
_resolve_call = _Function.get_call_type


class _Fragment(_codegen.JITCodeLibrary):
    """LLVM code that is only ever linked into a kernel."""

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        if self._shared_module is None:
            whole, parts = self._final_module.clone(), [self]
            for part in parts:
                if isinstance(part, _Fragment):
                    parts += [p for p in dict.fromkeys(part._linking_libraries) if p not in parts]
            # numba's own libraries come last, as only what is already wanted is taken from them.
            for part in sorted(parts[1:], key=lambda part: not isinstance(part, _Fragment)):
                is_own = isinstance(part, _Fragment)
                module = part._final_module if is_own else part._get_module_for_linking()
                whole.link_in(module, preserve=True)
            for function in whole.functions:
                if not function.is_declaration and function.linkage.name == "external":
                    function.linkage = "linkonce_odr"
            self._shared_module = whole
        return self._shared_module


class _Kernel(_codegen.JITCodeLibrary):
    """A kernel, with the fragments that it calls."""

    def _optimize_final_module(self) -> None:
        # Knowing all of a function's callers, LLVM can drop its error checks and unused arguments.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        super()._optimize_final_module()


@contextmanager
def _remembering_calls() -> Iterator[None]:
    """numba searches all its templates anew for every `a * b`, which takes a fifth of its time."""
    found: dict[Any, Any] = {}

    def resolve_once(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return _resolve_call(function, context, arguments, keywords)
        key = function, *arguments
        if key not in found:
            found[key] = _resolve_call(function, context, arguments, keywords)
        return found[key]

    before, _Function.get_call_type = _Function.get_call_type, resolve_once
    try:
        yield
    finally:
        _Function.get_call_type = before


@contextmanager
def _not_collecting() -> Iterator[None]:
    """The compiler makes millions of objects that live until it ends."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


class KernelCompiler(_compiler.Compiler):
    """For a function that becomes machine code."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Kernel(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _remembering_calls(), _not_collecting():
            return super().compile_extra(function)


class FragmentCompiler(_compiler.Compiler):
    """For a function that only compiled code calls."""

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.flags = state.flags.copy()
        # numba's rewrites serve array expressions, which a fragment cannot have.
        state.flags.no_compile = state.flags.no_rewrites = True
        state.library = _Fragment(state.targetctx.codegen(), function.__qualname__)
        result = super().compile_extra(function)
        # numba finds a callee by its entry point. That is never called, so any builtin will do.
        key = state.library.__sizeof__
        state.targetctx.insert_user_function(key, result.fndesc, [state.library])
        return result._replace(entry_point=key)
