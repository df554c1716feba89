"""One run, packed with all that it needs, so that any process on any machine can do it."""

import copy
import hashlib
import re
import tempfile
import uuid
from collections.abc import Callable, Container, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from ... import controllers, sim
from ...controllers.specs import from_spec, split_outside_brackets
from ...sim import ControllerError, InfeasibleError, InputError, Result, Scenario
from ...sim.clock import Span
from ...sim.model.spec import spec_of
from ...sim.world.engine import Progress, UserProcess
from ...sim.world.window import WindowTally

MOST_RUNS = 100_000
_FILE_SPEC = re.compile(r"(?P<path>.+?\.py)(?P<rest>:\w+.*)", re.DOTALL)
_OWN_ERRORS = (InputError, InfeasibleError, ControllerError)


class Recipe(NamedTuple):
    """A controller as its SPEC, with the text of the user's file if it names one."""

    spec: str
    source: bytes | None = None

    @property
    def name(self) -> str:
        """The controller's name, or its class's."""
        return self._split()[1].strip()

    def with_option(self, key: str, text: str) -> "Recipe":
        file, name, options = self._split()
        given = filter(None, split_outside_brackets(options, ","))
        others = [option for option in given if option.partition("=")[0].strip() != key]
        return self._replace(spec=f"{file}{name}:{','.join([*others, f'{key}={text}'])}")

    def _split(self) -> tuple[str, str, str]:
        match = _FILE_SPEC.fullmatch(self.spec)
        file = f"{match['path']}:" if match else ""
        name, _, options = self.spec.removeprefix(file).partition(":")
        return file, name, options


# A stack of controllers: each a recipe, or a user's object that is copied for every run.
Stack = tuple[Any, ...]


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    stack: Stack
    seed: int
    trace: Path | None = None
    window: Span | None = None
    processes: tuple[UserProcess, ...] = ()
    measure: Callable[[Result], Any] | None = None
    """Called where the run was done. It and what it returns must be fit to pickle."""


@dataclass(frozen=True)
class Outcome:
    """A summary, or the error that stopped the run."""

    summary: dict[str, float] | None = None
    error: Exception | None = None
    window_summary: dict[str, float] | None = None
    measured: Any = None


def stack_of(given: Any, unfinished: Container[str] = ()) -> Stack:
    """From a SPEC, a controller, a list of either, or None.

    A bad SPEC is refused here, unless it names a controller whose options are `unfinished`.
    """
    if given is None or isinstance(given, list | tuple):
        return tuple(item for each in given or () for item in stack_of(each, unfinished))
    if isinstance(given, type):
        raise InputError(f"{given.__name__} is a class; give an object, as in {given.__name__}()")
    if not isinstance(given, str):
        has_spec = "spec_name" in vars(type(given))
        return (Recipe(spec_of(given)) if has_spec else given,)
    recipes = []
    for part in split_outside_brackets(given, "+"):
        match = _FILE_SPEC.fullmatch(part)
        if Recipe(part).name not in unfinished or (match and not Path(match["path"]).is_file()):
            from_spec(part)
        recipes.append(Recipe(part, Path(match["path"]).read_bytes() if match else None))
    return tuple(recipe for recipe in recipes if recipe.spec != "none")


def name_of(stack: Stack) -> str:
    """The stack's SPEC; a user's object goes by the name of its class."""
    parts = (item.spec if isinstance(item, Recipe) else type(item).__name__ for item in stack)
    return "+".join(parts) or "none"


def drives(stack: Stack) -> bool:
    """Whether a controller takes over the driving. `headway-hold` only holds the driver back."""
    with tempfile.TemporaryDirectory(prefix="railwatt-") as folder:
        return any(
            getattr(controller, "stage", None) == "drive"
            and not isinstance(controller, controllers.HeadwayHold)
            for controller in _built(stack, Path(folder))
        )


def seeds_from(first: int, count: int, runs_each: int) -> range:
    """The scenario's own seed and those after it."""
    if not (isinstance(count, int) and count >= 1):
        raise InputError(f"seeds must be a whole number, 1 or more, got {count!r}")
    if count * runs_each > MOST_RUNS:
        raise InputError(f"that makes {count * runs_each:,} runs; the most is {MOST_RUNS:,}")
    return range(first, first + count)


def fingerprint(scenario: Scenario, stack: Stack) -> str:
    """Changes with anything that could change the result, other than the seed."""
    digest = hashlib.sha256(_code_digest())
    digest.update(scenario.model_dump_json(exclude={"controllers", "seed"}).encode())
    for item in stack:
        # A user's object may have changed unseen, so its runs are never reused.
        digest.update(repr(item if isinstance(item, Recipe) else uuid.uuid4()).encode())
    return digest.hexdigest()[:16]


def run_job(job: Job, progress: Progress | None = None) -> Outcome:
    """Simulate. An error is returned, in a form that can cross to another process."""
    try:
        with tempfile.TemporaryDirectory(prefix="railwatt-") as folder:
            stack = list(_built(job.stack, Path(folder)))
            scenario = job.scenario.replace(seed=job.seed)
            tally = WindowTally(job.window) if job.window else None
            processes = [*job.processes, *filter(None, [tally])]
            result = sim.run(scenario, stack, out=job.trace, processes=processes, progress=progress)
            return Outcome(
                result.summary,
                window_summary=tally.summary(result) if tally else None,
                measured=job.measure(result) if job.measure else None,
            )
    except _OWN_ERRORS as error:
        return Outcome(error=type(error)(str(error)))
    except (Exception, SystemExit) as error:
        if isinstance(error, SystemExit) and _is_from_signal(error):
            raise
        return Outcome(error=InfeasibleError(f"{type(error).__name__}: {error}"))


def _is_from_signal(stop: SystemExit) -> bool:
    """Whether the process is being ended, as opposed to a controller calling `sys.exit`."""
    return isinstance(stop.code, int) and stop.code > 128


def _built(stack: Sequence[Any], folder: Path) -> Iterable[Any]:
    for number, item in enumerate(stack):
        if not isinstance(item, Recipe):
            yield copy.deepcopy(item)
            continue
        spec, match = item.spec, _FILE_SPEC.fullmatch(item.spec)
        if match and item.source is not None and not _has_content(Path(match["path"]), item.source):
            shipped = folder / f"controller_{number}.py"
            shipped.write_bytes(item.source)
            spec = f"{shipped}{match['rest']}"
        for controller in from_spec(spec):
            with suppress(AttributeError):
                controller._railwatt_spec = item.spec
            yield controller


def _has_content(path: Path, source: bytes) -> bool:
    """The user's own file is used where it can be, since it may read others beside it."""
    try:
        return path.read_bytes() == source
    except OSError:
        return False


@cache
def _code_digest() -> bytes:
    digest = hashlib.sha256(version("railwatt").encode())
    for package in (sim, controllers):
        for path in sorted(Path(package.__file__ or "").parent.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.digest()
