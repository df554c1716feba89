"""`railwatt thin`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from ..options import (
    AsJson,
    Plot,
    ScenarioArgument,
    Settings,
    Window,
    load_scenario,
    require_new_scenario_name,
    save_scenario,
    wrapped,
)
from ..output import note, print_json, print_summaries, working

_SUMMARY_KEYS = (
    "supplied_kwh",
    "peak_kw",
    "passenger_hours",
    "mean_wait_s",
    "max_load_pct",
    "passengers_unserved",
)


def command(
    source: ScenarioArgument,
    save: Annotated[
        float | None, typer.Option(metavar="PCT", help="The energy to save; 10 by default.")
    ] = None,
    window: Window = None,
    max_cancelled: Annotated[
        int | None, typer.Option(metavar="N", help="The most trips to cancel.")
    ] = None,
    max_load: Annotated[
        float | None, typer.Option(metavar="PCT", help="The highest load; 100 by default.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="Cancel only trips that start after this.")
    ] = None,
    every: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Do not choose: cancel every N-th trip.")
    ] = None,
    settings: Settings = None,
    out: Annotated[
        Path | None, typer.Option(metavar="X.toml", help="Write the thinned scenario.")
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Choose the trips to cancel that save energy at the least cost to passengers.

    If the scenario names the thinning controller, its options are the defaults.
    """
    from ...controllers.live.thinning import Thinning
    from ...controllers.solvers.cancellations import report
    from ...controllers.solvers.cancellations.every_nth import every_nth, nth_for_saving
    from ...sim import InputError
    from ...sim.toolkit import working_cpu_s

    if every and (plot or {save, max_cancelled, max_load} != {None}):
        raise InputError(
            "--every chooses nothing: omit --save, --max-cancelled, --max-load, --plot"
        )
    require_new_scenario_name(out)
    given = {"save_pct": save, "window": window, "at": at}
    given |= {"max_cancelled": max_cancelled, "max_load_pct": max_load}
    with working("thinning") as progress:
        scenario = load_scenario(source, settings)
        own = next((c for c in scenario.controllers if isinstance(c, Thinning)), Thinning())
        thinning = replace(own, **{key: value for key, value in given.items() if value is not None})
        others = tuple(c for c in scenario.controllers if not isinstance(c, Thinning))
        started_s = working_cpu_s()
        problem = thinning._problem(scenario.replace(controllers=others), others)
        if scenario.demand is None:
            note("the scenario has no [demand]; assuming even travel between all its stations")
        if every:
            outcome = every_nth(problem, every)
            figures = {"method": "every-nth", **report.outcome_figures(problem, outcome)}
        else:
            choice = thinning._choose(problem, progress)
            outcome, cpu_s = choice.outcome, working_cpu_s() - started_s
            naive = nth_for_saving(problem, thinning.save_pct) if outcome.candidate.trips else None
            figures = {"save_pct": thinning.save_pct, **report.choice_figures(problem, choice)}
            figures["choice_cpu_s"] = cpu_s
            figures["every_nth"] = None
            if naive:
                figures["every_nth"] = {"n": naive[0]} | report.outcome_figures(problem, naive[1])
            if plot is not None:
                from ...analysis.plots.candidates import plot_candidates
                from ...analysis.plots.style import save_figure

                sets = choice.candidates, choice.kept, choice.pareto, outcome.candidate
                save_figure(plot_candidates(*sets, naive[1].candidate if naive else None), plot)
    figures["baseline"] = problem.baseline.summary
    if out is not None:
        save_scenario(problem.thinned(outcome.candidate), out)
    if as_json:
        print_json(figures)
    else:
        print(scenario.name)
        _print(figures)


def _print(figures: dict[str, Any]) -> None:
    def column(outcome: dict[str, Any]) -> dict[str, float]:
        estimates = {
            key: outcome[key] for key in outcome if key.endswith(("_pct", "_kwh", "_hours"))
        }
        estimates.pop("save_pct", None)
        summary = {key: outcome["summary"].get(key) for key in _SUMMARY_KEYS}
        rows = {"trips_cancelled": outcome["summary"]["trips_cancelled"]} | estimates | summary
        return {key: value for key, value in rows.items() if value is not None}

    if "candidates" in figures:
        print(
            f"To save {figures['save_pct']:g}%: {figures['candidates']:,} candidates by "
            f"{figures['method']}, {figures['within_limits']:,} within the limits, "
            f"{len(figures['pareto']):,} in the Pareto set"
        )
    columns = {"thinned": column(figures)}
    if naive := figures.get("every_nth"):
        columns[f"every n-th, n = {naive['n']:.1f}"] = column(naive)
    print_summaries(columns | {"full timetable": column({"summary": figures["baseline"]})})
    names = ", ".join(figures["cancelled"]) or "nothing"
    print(wrapped(f"Cancel: {names}"))
