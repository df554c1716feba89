"""`railwatt budget`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..options import AsJson, Settings, require_new_scenario_name
from ..output import note, print_json, print_table, working

_COLUMNS = {"trains": ".2f", "cycle_s": ".0f", "saving_pct": ".1f"}
# With more lines than this, a row for each case would be too wide.
_MOST_SIDE_BY_SIDE = 4


def command(
    source: Annotated[
        str,
        typer.Argument(metavar="PROBLEM", help="A scenario with a demand, or a problem file."),
    ],
    save: Annotated[
        float | None, typer.Option(metavar="PCT", help="The energy to save; 15 by default.")
    ] = None,
    window: Annotated[
        str | None, typer.Option(metavar="17:00-20:00", help="When; by default the busiest hour.")
    ] = None,
    case: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The case to plan in whole trains: thin, separate-free, separate, pooled-free, "
            "pooled or, by default, pooled-shared.",
        ),
    ] = None,
    settings: Settings = None,
    out: Annotated[
        Path | None, typer.Option(metavar="X.toml", help="Write the plan as a scenario.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Share an energy budget between lines, by slower running and fewer trains."""
    from ...controllers.studies.budget.paper import published
    from ...controllers.studies.budget.sharing import share_budget
    from ...scenarios.formats.budget_problem import is_papers_problem, load_budget_problem
    from ...scenarios.formats.errors import located
    from ...scenarios.formats.overrides import parse_settings
    from ...scenarios.formats.saving import save as save_scenario

    require_new_scenario_name(out)
    given = {"save_pct": save, "window": window, "case": case}
    with working("budget") as progress:
        scenario, request = load_budget_problem(source, parse_settings(settings or []))
        request = request.replace(**{k: value for k, value in given.items() if value is not None})
        with located(source):
            shared = share_budget(scenario, progress=progress, **request.model_dump())
    figures = shared.figures
    if is_papers_problem(scenario, request):
        for row in figures["cases"]:
            row["paper"] = published(row["case"])
    if out is not None:
        save_scenario(shared.scenario, out)
    if as_json:
        print_json(figures)
        return
    print(f"{scenario.name}: save {figures['save_pct']:g}% of the energy of {figures['window']}")
    _print_cases(figures)
    _print_plan(figures)
    for warning in figures["warnings"]:
        note(f"warning: {warning}")
    if out is not None:
        print(f"wrote {out}")


def _print_cases(figures: dict[str, Any]) -> None:
    names = [line["name"] for line in figures["today"]["lines"]]
    columns = _COLUMNS if len(names) <= _MOST_SIDE_BY_SIDE else {}

    def row(label: str, case: dict[str, Any]) -> list[str]:
        if "infeasible" in case:
            return [label, *[""] * len(columns), "cannot be met"]
        cells = (
            " ".join(format(line[key], f"z{style}") for line in case["lines"])
            for key, style in columns.items()
        )
        return [label, *cells, f"{case['added_passengers']:z,.0f}"]

    rows = [row("today", figures["today"])]
    for case in figures["cases"]:
        rows.append(row(case["case"], case))
        rows += [row("  paper", case["paper"])] if "paper" in case else []
    print(f"Lines: {', '.join(names)}\n")
    print_table(["case", *columns, "added_passengers"], rows)


def _print_plan(figures: dict[str, Any]) -> None:
    plan, today = figures["plan"], figures["today"]
    styles = {"trains": ".0f", "headway_s": ".1f", "cycle_s": ".0f", "power_kw": ",.0f"}
    styles |= {"saving_pct": ".1f", "added_passengers": ",.0f"}
    rows = (
        [line["name"], *(format(line[k], f"z{s}") if k in line else "" for k, s in styles.items())]
        for line in [*plan["lines"], plan | {"name": "all"}]
    )
    print(f"\nIn whole trains, {plan['case']}:")
    print_table(["line", *styles], rows)
    print(
        f"\nSimulated: {plan['simulated_power_kw']:,.0f} kW, a saving of "
        f"{plan['simulated_saving_pct']:.1f}% on today's {today['power_kw']:,.0f} kW with "
        f"eco-running ({today['as_driven_power_kw']:,.0f} kW as driven).\n"
        f"The plan's whole run: {plan['predicted_kwh']:,.0f} kWh predicted, "
        f"{plan['summary']['supplied_kwh']:,.0f} kWh simulated."
    )
