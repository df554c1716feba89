"""Sections into one HTML file. Every text is escaped, and every picture is embedded."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from ...sim import InputError
from ...sim.files import PathLike, replacing
from ..comparison import Comparison, compared
from ..runs import Runs
from ..templates import rendered, title_of
from ..words import figure_text
from .answer import answer_of
from .assumptions import caveats
from .contents import standard_sections
from .pictures import pictures_of
from .section import Folded, ReportSection


def write_report(
    runs: Comparison | Runs,
    path: PathLike,
    *,
    title: str | None = None,
    sections: Sequence[ReportSection] = (),
    answer: str | None = None,
) -> None:
    """Write the report on one run or several.

    It opens with `answer`, by default what the runs show. `sections` follow the table of results.
    """
    require_html_name(path)
    comparison = compared(runs)
    if not comparison.traces:
        raise InputError("a report needs traces; give compare a folder as out")
    scenarios = [trace.scenario for trace in comparison.traces.values()]
    write_page(
        path,
        title or title_of(scenarios) or "Simulation",
        answer or answer_of(comparison),
        [ReportSection("Results", [comparison]), *sections, *standard_sections(comparison)],
        rests_on=caveats(scenarios),
    )


def write_page(
    path: PathLike,
    title: str,
    answer: str,
    sections: Iterable[ReportSection],
    *,
    rests_on: Sequence[str] = (),
    passes: bool | None = None,
) -> None:
    """Write a report that holds only what is given. `passes` colours the answer's box."""
    require_html_name(path)
    shown = [(section.title, [_part(part) for part in section.parts]) for section in sections]
    html = rendered(
        "report/report.html",
        title=title,
        answer=answer,
        rests_on=rests_on,
        verdict={True: "passes", False: "fails", None: ""}[passes],
        sections=[(heading, parts) for heading, parts in shown if parts],
    )
    with replacing(path) as partial:
        partial.write_text(html, encoding="utf-8")


def require_html_name(path: PathLike) -> None:
    """So that a slip on the command line cannot put a page in the place of a trace."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a page's name must end in .html")


def _part(part: Any) -> dict[str, Any]:
    if isinstance(part, str):
        return {"text": part}
    if isinstance(part, Folded):
        return {"folded": part.title, "parts": [_part(each) for each in part.parts]}
    if isinstance(part, Comparison):
        return _results(part)
    if hasattr(part, "savefig"):
        return {"pictures": pictures_of(part), "caption": part.get_label()}
    if hasattr(part, "itertuples"):
        table = part.reset_index() if any(part.index.names) else part
        header = [str(column) for column in table.columns]
        rows = [
            [(_cell(key, value), "") for key, value in zip(header, row, strict=True)]
            for row in table.itertuples(index=False)
        ]
        numeric = [dtype.kind in "iuf" for dtype in table.dtypes]
        return {"header": header, "rows": rows, "numeric": numeric, "note": ""}
    return {"facts": [(str(key), _cell(str(key), value)) for key, value in part.items()]}


def _results(comparison: Comparison) -> dict[str, Any]:
    names = list(comparison.summaries)
    notes = [f"Under each figure is its change from {names[0]}."] if len(names) > 1 else []
    notes += comparison._notes
    if comparison.seeds > 1:
        notes += [comparison._footnote(), "Plots through time, and their tables, show the first."]
    return {
        "header": ["", *names],
        "rows": [[(title, ""), *cells] for title, cells in comparison._headline_rows()],
        "numeric": [False] + [True] * len(names),
        "note": " ".join(notes),
    }


def _cell(key: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, Real):
        return "" if value is None else str(value)
    return figure_text(key, float(value)) if math.isfinite(value) else "–"
