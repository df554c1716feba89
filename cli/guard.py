"""What every command gets: `--force`, the protection of its files, and plain warnings."""

import functools
import inspect
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from .output import note

# Parameters with these names are outputs. A file given to any other parameter is an input.
_OUTPUTS = ("out", "report", "plot")
_FORCE = inspect.Parameter(
    "force",
    inspect.Parameter.KEYWORD_ONLY,
    default=False,
    annotation=Annotated[
        bool, typer.Option("--force", help="Replace an input, or a file that is not railwatt's.")
    ],
)


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """The command with `--force`. One that has the flag already is still given its value."""
    signature = inspect.signature(command)
    has_force = _FORCE.name in signature.parameters
    files = [name for name, p in signature.parameters.items() if _names_a_result(p)]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from ..sim.files import protecting

        force = arguments[_FORCE.name] if has_force else arguments.pop(_FORCE.name)
        with protecting(force), _plain_warnings():
            _refuse_before_any_work(arguments, files)
            command(**arguments)

    if not has_force:
        parameters = [*signature.parameters.values(), _FORCE]
        vars(run)["__signature__"] = signature.replace(parameters=parameters)
        run.__annotations__ = command.__annotations__ | {_FORCE.name: _FORCE.annotation}
    return run


def _names_a_result(parameter: inspect.Parameter) -> bool:
    """Whether it names a file to write, and not a folder to write into."""
    metavars = [getattr(part, "metavar", None) for part in get_args(parameter.annotation)]
    return parameter.name in _OUTPUTS and "DIR" not in metavars


def _refuse_before_any_work(arguments: Mapping[str, Any], files: Sequence[str]) -> None:
    from ..sim.files import note_input, require_replaceable

    for name, given in arguments.items():
        for value in given if isinstance(given, list | tuple) else [given]:
            if name not in _OUTPUTS and isinstance(value, str | Path):
                is_scenario = name in ("source", "sources")
                for path in (value, Path(value, "scenario.toml")) if is_scenario else (value,):
                    if os.path.isfile(path):  # noqa: PTH113 (Path's raises on a long text)
                        note_input(path)
    for name in files:
        if isinstance(arguments[name], str | Path):
            require_replaceable(arguments[name])


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print each warning about the input once, however often its file is read."""
    from ..sim.errors import InputWarning

    shown: set[str] = set()
    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
            if not issubclass(category, InputWarning):
                show_other(message, category, *rest, **more)
            elif str(message) not in shown:
                shown.add(str(message))
                note(f"warning: {message}")

        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        yield
