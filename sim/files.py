"""Writing files: a failure never harms an earlier file, and a command never replaces a user's."""

import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from .errors import InputError
from .file_kinds import kind_of

PathLike = str | os.PathLike[str]


@dataclass
class _Protection:
    force: bool
    inputs: set[Path] = field(default_factory=set)
    own: set[Path] = field(default_factory=set)
    """Files that are known to be as railwatt wrote them."""


_protection: ContextVar[_Protection | None] = ContextVar("protection", default=None)


@contextmanager
def protecting(force: bool = False) -> Iterator[None]:
    """Within the block, only an empty file or an earlier result of the same kind is replaced.

    A file that the block has read is not replaced either. `force` lifts both. Every command runs
    in such a block, and a block inside another leaves the outer one in charge.
    """
    token = _protection.set(_protection.get() or _Protection(force))
    try:
        yield
    finally:
        _protection.reset(token)


def note_input(path: PathLike) -> None:
    """Say that the command reads this file."""
    if protection := _protection.get():
        protection.inputs.add(Path(os.path.realpath(path)))


def require_replaceable(path: PathLike, new: Path | None = None) -> None:
    """Refuse to put `new` in the place of a protected file. Without it, refuse what none could."""
    protection, target = _protection.get(), Path(os.path.realpath(path))
    if protection is None or protection.force:
        return
    if not target.is_file() or not target.stat().st_size:
        return
    if any(source.exists() and source.samefile(target) for source in protection.inputs):
        cause = "that would replace the input"
    elif target in protection.own:
        return
    elif (kind := kind_of(target, target)) is None:
        cause = "that would replace a file that railwatt did not write, or that has been edited"
    elif new is not None and kind != kind_of(new, target):
        cause = "that would replace a file that railwatt did not write as this kind of result"
    else:
        return
    raise InputError(f"{path}: {cause}; choose another name, or add --force")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, which takes the name `path` once the block has succeeded."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot write here: it is a folder or a device, not a file")
    require_replaceable(path)
    partial = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        partial.touch(exist_ok=False)
    except (FileExistsError, NotADirectoryError):
        file = next((each.name for each in target.parents if each.is_file()), target.parent.name)
        raise InputError(f"{path}: cannot write here: {file!r} is a file, not a folder") from None
    except OSError as error:
        raise InputError(f"{path}: cannot write here: {error.strerror}") from None
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        require_replaceable(path, partial)
        partial.replace(target)
        if protection := _protection.get():
            protection.own.add(target)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(partial)):
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from None
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)


def write_files(contents: Mapping[Path, bytes], own: Iterable[Path] = ()) -> None:
    """Write all of the files or none. One that already holds its content is left alone.

    `own` are files that the caller knows, as by a checksum, to be as railwatt wrote them.
    """
    if protection := _protection.get():
        protection.own.update(Path(os.path.realpath(path)) for path in own)
    with ExitStack() as stack:
        partials = {}
        for path, content in contents.items():
            is_as_long = path.is_file() and path.stat().st_size == len(content)
            if not (is_as_long and path.read_bytes() == content):
                partials[path] = stack.enter_context(replacing(path))
                partials[path].write_bytes(content)
        for path, partial in partials.items():
            require_replaceable(path, partial)
