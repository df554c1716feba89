"""`railwatt allocate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..options import AsJson, Settings, load_scenario, require_new_scenario_name, save_scenario
from ..output import print_json, print_table

if TYPE_CHECKING:
    from ...controllers.solvers.running_times.problem import Allocation
    from ...controllers.solvers.running_times.retiming import Retiming

# The key of each list in the JSON, with its heading and format in the table.
_COLUMNS = {
    "sections": ("section", "{}"),
    "first_trips": ("as trip", "{}"),
    "trips": ("trips", "{:,}"),
    "current_times_s": ("now, s", "{:.2f}"),
    "current_marginal_kwh_per_s": ("now, kWh/s", "{:.2f}"),
    "moves_s": ("move, s", "{:+z.2f}"),
    "times_s": ("best, s", "{:.2f}"),
    "marginal_kwh_per_s": ("best, kWh/s", "{:.2f}"),
    "energies_kwh": ("best, kWh", "{:.2f}"),
}


def command(
    source: Annotated[
        str,
        typer.Argument(metavar="PROBLEM", help="A problem file, a scenario or a bundled example."),
    ],
    multiple_of_s: Annotated[
        float | None,
        typer.Option("--multiple-of", metavar="S", help="Use whole multiples of S seconds."),
    ] = None,
    regen_credit: Annotated[
        float | None,
        typer.Option(min=0, max=1, help="The share of regenerated energy to credit."),
    ] = None,
    settings: Settings = None,
    out: Annotated[
        Path | None, typer.Option(metavar="X.toml", help="Write the retimed scenario.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Share running time between sections, for the least energy."""
    from ... import sim
    from ...controllers.solvers.running_times.retiming import retime
    from ...scenarios.formats.allocation_problem import is_problem, solve_problem
    from ...scenarios.formats.overrides import parse_settings

    given = {"multiple_of_s": multiple_of_s, "regen_credit": regen_credit}
    options: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if is_problem(source):
        if out is not None:
            raise sim.InputError(f"--out writes a scenario, and {source} is a problem file")
        solved = solve_problem(source, parse_settings(settings or []) | options)
        figures = _figures(solved.names, solved.best, solved.current)
    else:
        require_new_scenario_name(out)
        retiming = retime(load_scenario(source, settings), **options)
        if not retiming.patterns:
            raise sim.InfeasibleError(
                f"{source}: no trip that runs is controlled, so none can be retimed"
            )
        figures = _scenario_figures(retiming)
        save_scenario(retiming.scenario, out)
    if as_json:
        print_json(figures)
    else:
        _print(figures)


def _figures(names: list[str], best: "Allocation", current: "Allocation | None") -> dict[str, Any]:
    figures = {
        "sections": names,
        "times_s": best.times_s.tolist(),
        "marginal_kwh_per_s": best.marginal_kwh_per_s.tolist(),
        "energies_kwh": best.energies_kwh.tolist(),
        "energy_kwh": best.energy_kwh,
    }
    if current is None:
        return figures
    return figures | {
        "current_times_s": current.times_s.tolist(),
        "current_marginal_kwh_per_s": current.marginal_kwh_per_s.tolist(),
        "moves_s": (best.times_s - current.times_s).tolist(),
        "current_energy_kwh": current.energy_kwh,
    }


def _scenario_figures(retiming: "Retiming") -> dict[str, Any]:
    """Every pattern's sections in turn. The two totals are over all trips."""
    figures: dict[str, Any] = {}
    for pattern in retiming.patterns:
        names = [f"{leg.origin} - {leg.destination}" for leg in pattern.route.legs]
        part, count = _figures(names, pattern.best, pattern.current), len(pattern.trips)
        part |= {"first_trips": [pattern.trips[0].name] * len(names), "trips": [count] * len(names)}
        for key, value in part.items():
            if isinstance(value, list):
                figures.setdefault(key, []).extend(value)
            else:
                figures[key] = figures.get(key, 0.0) + count * value
    return figures


def _print(figures: dict[str, Any]) -> None:
    shown = {key: column for key, column in _COLUMNS.items() if key in figures}
    cells = [map(style.format, figures[key]) for key, (_, style) in shown.items()]
    print_table([heading for heading, _ in shown.values()], zip(*cells, strict=True))
    today = figures.get("current_energy_kwh")
    print(
        f"energy: {figures['energy_kwh']:,.2f} kWh"
        + ("" if today is None else f", against {today:,.2f} kWh now")
    )
