"""`railwatt curve`."""

from pathlib import Path
from typing import Annotated

import typer

from ..options import AsJson, Plot
from ..output import print_json, print_summaries


def command(
    track: Annotated[Path, typer.Argument(metavar="TRACK", help="A line: .json, .yaml or .toml.")],
    train: Annotated[Path, typer.Argument(metavar="TRAIN", help="A stock: .json, .yaml or .toml.")],
    section: Annotated[int, typer.Option(metavar="N", help="The section, counted from 0.")] = 0,
    time_s: Annotated[
        float | None,
        typer.Option("--time", metavar="S", help="The running time; without it, the fastest run."),
    ] = None,
    regen_credit: Annotated[
        float, typer.Option(min=0, max=1, help="The share of regenerated energy to credit.")
    ] = 0.0,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Work out the fastest run over one section, or the least energy in a given time."""
    from ... import scenarios, sim

    if not 0 <= regen_credit <= 1:
        raise sim.InputError("--regen-credit must lie between 0 and 1")
    line, stock = scenarios.load_line(track), scenarios.load_stock(train)
    curve = fastest = sim.fastest_run(line, stock, section)
    if time_s is not None:
        from ...controllers.eco.planner import least_energy_run

        curve = least_energy_run(line, stock, time_s, section, regen_credit=regen_credit)
    figures = {
        "section": section,
        "length_m": float(curve.positions_m[-1]),
        "min_time_s": fastest.time_s,
        "time_s": curve.time_s,
        "energy_kwh": curve.energy_kwh(regen_credit),
        "traction_kwh": curve.traction_kwh,
        "regen_offered_kwh": curve.regen_kwh,
    }
    if plot is not None:
        from ...analysis import plot_run_curve
        from ...analysis.plots.style import save_figure

        save_figure(plot_run_curve(*dict.fromkeys([curve, fastest])), plot)
    if as_json:
        print_json(figures)
    else:
        print_summaries({"": figures})
