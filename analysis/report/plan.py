"""The report of a plan: all of it is of the plan's window, with today beside the plan."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ...sim.clock import Span, format_window, parse_window
from ...sim.display import format_figure
from ...sim.files import PathLike
from ..comparison import Comparison
from ..plots.frontier import plot_frontier
from ..plots.power import plot_interval_power, plot_supply_power
from ..plots.style import before_and_after
from ..plots.timetables import plot_timetables
from ..trace import Trace
from ..windows import CLOSE_UP_S, close_up, legible_window
from .assumptions import caveats, plan_assumptions
from .changes import Changes
from .contents import captioned, load_parts, run_curve_parts, supply_parts
from .page import write_page
from .plan_answer import Figures, judged, plan_answer, plan_caveats
from .section import ReportSection

_RESULTS = ("supplied_kwh", "cost", "co2_kg", "peak_30min_kw", "trips_cancelled")
_MEASURES = {
    "eco-running": "Least-energy driving",
    "cooperative": "Cooperative driving",
    "shorter-trains": "Shorter trains",
    "cancellations": "Cancelling trips",
    "reallocation": "Moving time between runs",
    "longer-running": "Longer journeys",
    "shifts": "Shifting departures",
    "power-sharing": "Sharing power under the cap",
}
_OUTCOMES = {
    "saving_pct": "Energy saved (%)",
    "window_peak_kw": "Highest peak (kW)",
    "added_passenger_hours": "Added passenger time (h)",
    "added_lateness_s": "Added mean lateness (s)",
}


def write_plan_report(
    figures: Figures, traces: Mapping[str, Trace], path: PathLike, title: str
) -> None:
    """`figures` are the plan's, and `traces` holds one day's runs, `today` and `plan`."""
    traces, scenario = dict(traces), traces["today"].scenario
    window = None if figures["window"] is None else parse_window(figures["window"])
    currency = scenario.tariff.currency if scenario.tariff else ""
    changes = Changes(traces["today"], traces["plan"])
    when = "" if window is None else f" in {format_window(window)}"
    sections = [
        ReportSection(f"Results{when}", _results(figures, currency)),
        ReportSection("What the operator must do", _duties(figures, changes)),
        ReportSection("How sure it is", _stress(figures)),
        ReportSection("Power", _power(figures, traces, window)),
        ReportSection("Where the saving comes from", _levers(figures)),
        ReportSection("Timetable", _timetables(changes, traces, window)),
        ReportSection("Run curves", run_curve_parts(traces, window)),
        ReportSection("Voltage and substations", supply_parts(traces, window)),
        ReportSection("Loads", load_parts(traces, window) if changes.alters_loads else ()),
        ReportSection("Assumptions", plan_assumptions(scenario)),
    ]
    rests_on = [*caveats([scenario], with_delays=False), *plan_caveats(figures, currency)]
    answer, is_met = plan_answer(figures, currency), judged(figures)["met"]
    with before_and_after():
        write_page(path, title, answer, sections, rests_on=rests_on, passes=is_met)


def _results(figures: Figures, currency: str) -> Iterator[Any]:
    outcome = judged(figures)
    if not outcome["days"]:
        return
    # Under a cap that only the plan has, the times over a cap cannot be compared.
    has_excess = figures["cap_kw"] is None and outcome["baseline_window"]["over_cap_s"]
    keys = (*_RESULTS, "over_cap_s") if has_excess else _RESULTS
    runs = {
        name: [{key: means[key] for key in keys if key in means} | {"peak_kw": peak_kw}]
        for name, means, peak_kw in (
            ("today", outcome["baseline_window"], outcome["baseline_window_peak_kw"]),
            ("plan", outcome["plan_window"], outcome["window_peak_kw"]),
        )
    }
    yield Comparison(runs, currency=currency)
    if outcome["days"] > 1:
        yield (
            f"The system peak is the highest of {outcome['days']} days, and the other figures are "
            "their means. The plots below show one of those days."
        )


def _duties(figures: Figures, changes: Changes) -> Iterator[Any]:
    yield from changes.parts()
    if (early := figures["early"])["early"]:
        text = (
            f"Publish the new times: {early['early']:,} of {early['departures']:,} departures are "
            f"earlier than today's, by up to {early['most_s']:,.0f} s."
        )
        if stranded_hours := judged(figures).get("stranded_hours"):
            text += f" The passenger time above includes {stranded_hours:,.0f} h for missed trains."
        yield text


def _stress(figures: Figures) -> Iterator[Any]:
    levels = figures["stress"]
    meanings = "; ".join(f"{name} is {level['delays']}" for name, level in levels.items())
    yield f"The plan was tested under each level of delays: {meanings}. ± is the 95% interval."
    columns = {
        name + " (designed for)" * (name == figures["delays"]): {
            "Request met": "yes" if level["met"] else "no",
            **{title: _with_interval(level, key) for key, title in _OUTCOMES.items()},
            "Days simulated": str(level["days"]),
        }
        for name, level in levels.items()
    }
    yield pd.DataFrame(columns).dropna(how="all").fillna("–").rename_axis("Delays")
    yield from figures["warnings"]


def _with_interval(level: Figures, key: str) -> str | None:
    if level.get(key) is None:
        return None
    low, high = level["interval"].get(key, (0.0, 0.0))
    text = format_figure(key, level[key])
    places = len(text.partition(".")[2])
    return f"{text} ± {(high - low) / 2:,.{places}f}" if high > low else text


def _power(figures: Figures, traces: dict[str, Trace], window: Span | None) -> Iterator[Any]:
    today, cap_kw = traces["today"], figures["cap_kw"]
    start_s, end_s = today._span(window)
    if start_s >= end_s:
        return
    yield captioned(plot_supply_power(traces, window, cap_kw), "The whole supply's peaks.")
    if end_s - start_s <= 4 * CLOSE_UP_S:
        return
    if cap_kw is not None:
        worst_s: Any = today.power(None, window)["power_kw"].idxmax()
        figure = plot_supply_power(traces, close_up(worst_s, (start_s, end_s)), cap_kw)
        yield captioned(figure, "Five minutes around today's highest peak.")
    figure = plot_interval_power(traces, (start_s, end_s))
    yield captioned(figure, "Mean power. The gap between the lines is the energy saved.")


def _levers(figures: Figures) -> Iterator[Any]:
    if not figures["levers"]:
        return
    yield (
        "Each row is what one more measure gives, when they are taken in this order on the "
        "scenario's own day. The figures therefore differ from those of the tests above."
    )
    rows = [row | {"lever": _measure(row["lever"])} for row in figures["levers"]]
    rows.append({**figures, "lever": "The whole plan"})
    if alone := figures["thinning_alone"]:
        rows.append(alone | {"lever": "For comparison: cancelling alone"})
    titles = {"lever": "Measure", **_OUTCOMES, "window_peak_kw": "Peak afterwards (kW)"}
    yield pd.DataFrame(rows, columns=list(titles)).dropna(axis=1).rename(columns=titles)
    caption = "Lower right is better. The line is the planner's estimate, without a cap."
    yield captioned(plot_frontier(figures), caption)


def _measure(lever: str) -> str:
    """In words, and by the name that `--without` and the manual use."""
    return f"{_MEASURES[lever]} ({lever})" if lever in _MEASURES else lever


def _timetables(changes: Changes, traces: dict[str, Trace], window: Span | None) -> Iterator[Any]:
    span = legible_window(traces["today"], window)
    if changes.shows_on_a_diagram and span[0] < span[1]:
        caption = f"The busiest time, {format_window(span)}. Each line is a train."
        yield captioned(plot_timetables(traces, span), caption)
