"""Times `railwatt sweep` in one process and in two, start-up included.

python benchmarks/sweep.py [--days 100] [--scenario FILE]
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SHARED = Path(os.environ.get("RAILWATT_SHARED") or Path(__file__).parents[2] / "shared")
# So that every seed is a different day.
DELAYS = ["--set", "random_delays.probability_pct=3", "--set", "random_delays.mean_s=15"]


def timed_sweep(scenario: str, days: int, jobs: int) -> tuple[float, list[dict[str, str]]]:
    """The wall time, and the results without their CPU times."""
    with tempfile.TemporaryDirectory() as folder:
        options = ["--seeds", str(days), "--jobs", str(jobs), "--out", folder]
        command = [sys.executable, "-m", "railwatt.cli", "sweep", scenario, *DELAYS, *options]
        started_s = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        wall_s = time.perf_counter() - started_s
        with Path(folder, "results.csv").open(encoding="utf-8-sig") as table:
            return wall_s, [row | {"sim_cpu_s": ""} for row in csv.DictReader(table)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=100)
    parser.add_argument("--scenario", default=str(SHARED / "scenarios" / "yizhuang-day.toml"))
    given = parser.parse_args()
    timed_sweep(given.scenario, 1, 1)  # compiles, if need be
    one_s, alone = timed_sweep(given.scenario, given.days, 1)
    two_s, shared = timed_sweep(given.scenario, given.days, 2)
    if alone != shared or any(row["status"] != "ok" for row in alone):
        sys.exit("a run failed, or the two sweeps disagree")
    print(f"{given.days} days in one process:   {one_s:5.1f} s")
    print(f"{given.days} days in two processes: {two_s:5.1f} s, {one_s / two_s:.2f} times as fast")


if __name__ == "__main__":
    main()
