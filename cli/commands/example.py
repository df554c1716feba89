"""`railwatt example`."""

from pathlib import Path
from typing import Annotated

import typer

from ..options import AsJson
from ..output import print_json


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The one to copy.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to copy it to.")] = Path(),
    as_json: AsJson = False,
) -> None:
    """List the bundled examples, or copy one out to edit."""
    from ...scenarios.bundled import copy_example, examples

    if name is None:
        listed = examples()
        value, lines = listed, [f"{key:<16}{text}" for key, text in listed.items()]
    else:
        path = copy_example(name, out)
        value, lines = [str(path)], [f"wrote {path}"]
    if as_json:
        print_json(value)
    else:
        print("\n".join(lines))
