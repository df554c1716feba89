"""The examples that ship with railwatt, as `examples/NAME.toml`."""

from pathlib import Path

from ..sim import InputError
from ..sim.errors import unknown
from ..sim.files import PathLike, protecting, write_files

_FOLDER = Path(__file__).parent / "examples"


def examples() -> dict[str, str]:
    """The name of each bundled example, with a line that describes it."""
    return {
        path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for path in sorted(_FOLDER.glob("*.toml"))
    }


def example_path(name: str) -> Path:
    return _FOLDER / f"{name}.toml"


def locate(source: PathLike) -> Path:
    """The file that a path, a folder holding scenario.toml, or a bundled name stands for."""
    path = Path(source)
    try:
        for candidate in (path, path / "scenario.toml"):
            if candidate.is_file():
                return candidate
    except OSError as error:
        raise InputError(f"{source}: {error.strerror}") from None
    if str(source) in examples():
        return example_path(str(source))
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{source}: no such file")
    raise InputError(f"{source}: no such file, and {unknown('example', str(source), examples())}")


def copy_example(name: str, folder: Path) -> Path:
    """Copy an example into a folder, unless that would overwrite a changed file."""
    if name not in examples():
        raise InputError(unknown("example", name, examples()))
    source = example_path(name)
    with protecting():
        write_files({folder / source.name: source.read_bytes()})
    return folder / source.name
