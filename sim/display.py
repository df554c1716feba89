"""How scenarios and summaries are shown to people."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .model.scenario import Scenario


def format_figure(key: str, value: float) -> str:
    """A summary figure, to as many places as mean something."""
    if isinstance(value, int):
        return f"{value:,}"
    places = 3 if key == "sim_cpu_s" else 0 if abs(value) >= 1000 else 1 if abs(value) >= 100 else 2
    return f"{value:,.{places}f}"


def scenario_facts(scenario: "Scenario") -> dict[str, str]:
    """What a scenario holds, in a few lines."""
    lines = (
        f"{name} ({len(line.stations)} stations, {(line.end_m - line.start_m) / 1000:.1f} km)"
        for name, line in scenario.lines.items()
    )
    return {
        "lines": ", ".join(lines),
        "stock": ", ".join(f"{name} ({s.mass_t:g} t)" for name, s in scenario.stock.items()),
        "services": ", ".join(f"{n} ({s.trip_count} trips)" for n, s in scenario.services.items()),
        "feeders": ", ".join(scenario.feeders) or "one to a line, with no cap",
    }


def _html_table(caption: str, rows: Iterable[tuple[str, str]], align: str) -> str:
    cells = "".join(
        f'<tr><th style="text-align:left">{escape(key)}</th>'
        f'<td style="text-align:{align}">{escape(text)}</td></tr>'
        for key, text in rows
    )
    return f"<table><caption>{escape(caption)}</caption>{cells}</table>"


def scenario_html(scenario: "Scenario") -> str:
    return _html_table(scenario.name, scenario_facts(scenario).items(), "left")


def summary_html(caption: str, summary: Mapping[str, float]) -> str:
    rows = ((key, format_figure(key, value)) for key, value in summary.items())
    return _html_table(caption, rows, "right")
