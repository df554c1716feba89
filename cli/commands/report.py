"""`railwatt report`."""

from pathlib import Path
from typing import Annotated

import typer

from ..options import AsJson
from ..output import print_json


def command(
    traces: Annotated[
        list[Path], typer.Argument(metavar="X.h5...", help="Traces; the first is the baseline.")
    ],
    out: Annotated[Path, typer.Option(metavar="R.html", help="The file to write.")],
    title: Annotated[str | None, typer.Option(help="By default the scenario's name.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write one HTML file, which works offline, on one run or several."""
    from ...analysis import open_trace, write_report

    write_report([open_trace(path) for path in traces], out, title=title)
    if as_json:
        print_json({"report": str(out)})
    else:
        print(f"wrote {out}")
