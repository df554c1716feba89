"""`railwatt curve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..options import AsJson, Plot
from ..output import print_json, print_summaries, working

if TYPE_CHECKING:
    from ...controllers import Departure
    from ...sim import RunCurve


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
    others: Annotated[
        list[str] | None,
        typer.Option(
            "--with",
            metavar="OFFSET[,TIME[,SECTION]]",
            help="Plan together with a train that leaves this many seconds later.",
        ),
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Work out the fastest run over one section, or the least energy in a given time."""
    from ... import controllers, scenarios, sim

    if not 0 <= regen_credit <= 1:
        raise sim.InputError("--regen-credit must lie between 0 and 1")
    line, stock = scenarios.load_line(track), scenarios.load_stock(train)
    if others:
        if time_s is None or regen_credit:
            raise sim.InputError("--with needs --time, and works out the regeneration by itself")
        _together(controllers.Departure(line, stock, time_s, section), others, plot, as_json)
        return
    curve = fastest = sim.fastest_run(line, stock, section)
    if time_s is not None:
        curve = controllers.least_energy_run(
            line, stock, time_s, section, regen_credit=regen_credit
        )
    figures = {
        "section": section,
        "length_m": float(curve.positions_m[-1]),
        "min_time_s": fastest.time_s,
        "energy_kwh": curve.energy_kwh(regen_credit),
        **_figures(curve),
    }
    if plot is not None:
        from ...analysis import plot_run_curve
        from ...analysis.plots.style import save_figure

        save_figure(plot_run_curve(*dict.fromkeys([curve, fastest])), plot)
    if as_json:
        print_json(figures)
    else:
        print_summaries({"": figures})


def _figures(curve: "RunCurve") -> dict[str, float]:
    return {
        "time_s": curve.time_s,
        "traction_kwh": curve.traction_kwh,
        "regen_offered_kwh": curve.regen_kwh,
    }


def _departure(first: "Departure", text: str) -> "Departure":
    from dataclasses import replace

    from ...sim import InputError

    kinds: dict[str, Any] = {"offset_s": float, "time_s": float, "section": int}
    try:
        values = text.split(",")
        given = zip(list(kinds)[: len(values)], values, strict=True)
        return replace(first, **{key: kinds[key](value) for key, value in given})
    except ValueError:
        raise InputError(
            f"--with {text}: expected OFFSET[,TIME[,SECTION]], as in 55,90,1"
        ) from None


def _together(first: "Departure", others: list[str], plot: Path | None, as_json: bool) -> None:
    from ...controllers import joint_runs

    departures = [first, *(_departure(first, text) for text in others)]
    with working("planning") as progress:
        runs = joint_runs(departures, progress=progress)
    if plot is not None:
        from ...analysis.plots.joint import plot_joint
        from ...analysis.plots.style import save_figure

        offsets_s = [departure.offset_s for departure in departures]
        save_figure(plot_joint(offsets_s, runs.curves, runs.alone_curves), plot)
    trains = [
        {"section": departure.section, "offset_s": departure.offset_s, **_figures(curve)}
        for departure, curve in zip(departures, runs.curves, strict=True)
    ]
    totals = {"supplied_kwh": runs.supplied_kwh, "alone_supplied_kwh": runs.alone_supplied_kwh}
    if as_json:
        print_json({"trains": trains, **totals})
        return
    print_summaries({f"train {number}": own for number, own in enumerate(trains, start=1)})
    print(
        f"supplied: {runs.supplied_kwh:.2f} kWh, against {runs.alone_supplied_kwh:.2f} kWh "
        "with each planned alone"
    )
