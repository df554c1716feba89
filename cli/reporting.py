"""Options of the commands that run experiments and write reports."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

Report = Annotated[
    Path | None, typer.Option("--report", metavar="R.html", help="Write an HTML report.")
]
Alternatives = Annotated[
    list[str] | None,
    typer.Option(
        "-c",
        "--controller",
        metavar="SPEC",
        help="One to try: none, fuzzy-notch:interval_s=5, file.py:Class, or a stack with +.",
    ),
]
Seeds = Annotated[
    int, typer.Option(min=1, metavar="N", help="Repeat on N seeds, from the scenario's own.")
]
Jobs = Annotated[
    int | None,
    typer.Option("-j", "--jobs", min=1, metavar="N", help="Processes; by default one per core."),
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


@contextmanager
def room_for_traces(report: Path | None) -> Iterator[Path | None]:
    """A temporary folder, if there is a report to write. A bad name is refused before any run."""
    if report is None:
        yield None
        return
    from ..analysis.report.page import require_html_name

    require_html_name(report)
    with tempfile.TemporaryDirectory(prefix="railwatt-") as folder:
        yield Path(folder)
