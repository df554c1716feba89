"""Times `railwatt plan`, runs what it wrote, and sets its cost beside that of thinning alone.

python benchmarks/plans.py
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from workloads import SHARED

ASSUMED_DEMAND = """
[demand]
daily_passengers = 250_000
decay_km = 10
profile = [
    ["06:00", "08:00", 8], ["08:00", "11:00", 28], ["11:00", "17:00", 24], ["17:00", "20:00", 28],
    ["20:00", "23:30", 12],
]
"""


def railwatt(*arguments: object) -> Any:
    command = [sys.executable, "-m", "railwatt.cli", *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def row(name: str, scenario: object, save_pct: int, out: Path) -> str:
    started_s = time.perf_counter()
    figures = railwatt("plan", scenario, "--save", save_pct, "--out", out)
    wall_s = time.perf_counter() - started_s
    if railwatt("run", out) | {"sim_cpu_s": 0} != figures["plan"] | {"sim_cpu_s": 0}:
        sys.exit(f"{name}: the written scenario does not give the printed figures")
    hours, alone = (each["added_passenger_hours"] for each in (figures, figures["thinning_alone"]))
    return (
        f"| {name} | {save_pct} | {figures['saving_pct']:.1f} | {len(figures['cancelled'])} "
        f"| {hours:,.0f} | {alone:,.0f} | {hours / alone:z.0%} | {wall_s:.0f} |"
    )


def main() -> None:
    print("| Railway | Asked, % | Saved, % | Cancelled | Added hours | By thinning | Ratio | s |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as temporary:
        red, feed = Path(temporary, "red"), SHARED / "data/gtfs/hyderabad.zip"
        railwatt("import", feed, "--route", "RED", "--date", "2026-01-14", "--out", red)
        with (red / "scenario.toml").open("a", encoding="utf-8") as file:
            file.write(ASSUMED_DEMAND)
        for name, scenario in (("`ring`", "ring"), ("Hyderabad RED", red)):
            for save_pct in (15, 30):
                print(row(name, scenario, save_pct, Path(temporary, "plan")), flush=True)


if __name__ == "__main__":
    main()
