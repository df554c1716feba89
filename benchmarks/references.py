"""Prints how far railwatt is from each table of reference results.

python benchmarks/references.py
"""

import csv

from workloads import SHARED

from railwatt import controllers, scenarios, sim


def rows_of(name: str) -> list[dict[str, str]]:
    with (SHARED / "reference" / name).open() as file:
        return list(csv.DictReader(file))


def show(name: str, gaps: list[float], unit: str) -> None:
    print(f"| {name} | {len(gaps)} | {min(gaps):+z.3f} to {max(gaps):+z.3f}{unit} |")


def running_times() -> None:
    gaps_pct, folder = [], SHARED / "data/railtoolkit"
    for row in rows_of("running-times.csv"):
        line = scenarios.load_line(folder / f"paths/{row['path']}.yaml")
        stock = scenarios.load_stock(folder / f"trains/{row['train']}.yaml")
        gaps_pct.append(100 * (sim.fastest_run(line, stock).time_s / float(row["time_s"]) - 1))
    show("TrainRuns.jl, minimum time", gaps_pct, "%")


def least_energies() -> None:
    fastest_s, arrivals_s, gaps_pct, gaps_kwh = [], [], [], []
    for row in rows_of("least-energy.csv"):
        line = scenarios.load_line(SHARED / f"data/tracks/{row['track']}.json")
        stock = scenarios.load_stock(SHARED / f"data/trains/{row['train']}.json")
        section, time_s = int(row["section"]), float(row["time_s"])
        credit, expected_kwh = float(row["regen_credit"]), float(row["energy_kwh"])
        run = controllers.least_energy_run(line, stock, time_s, section, regen_credit=credit)
        fastest_s.append(sim.fastest_run(line, stock, section).time_s - float(row["min_time_s"]))
        arrivals_s.append(run.time_s - time_s)
        if abs(expected_kwh) < 10:
            gaps_kwh.append(run.energy_kwh(credit) - expected_kwh)
        else:
            gaps_pct.append(100 * (run.energy_kwh(credit) / expected_kwh - 1))
    show("ms-eetc, minimum time", fastest_s, " s")
    show("ms-eetc, least energy of 10 kWh or more", gaps_pct, "%")
    show("ms-eetc, least energy under 10 kWh", gaps_kwh, " kWh")
    show("The time asked for", arrivals_s, " s")


if __name__ == "__main__":
    print("| Reference | Cases | railwatt less the reference |\n|---|--:|--:|")
    running_times()
    least_energies()
