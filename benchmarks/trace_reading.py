"""Times reading one trip from a large trace, beside reading every row with plain h5py.

python benchmarks/trace_reading.py [--million-rows 15]

Each reader has a fresh process, so its peak memory includes Python and the libraries.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# A lap of the bundled ring takes about this many rows, and is run in both directions.
ROWS_PER_DEPARTURE = 2 * 3550
HEADWAY_S = 180


def write(path: str, million_rows: str) -> None:
    from railwatt import scenarios, sim

    last_s = 600 + HEADWAY_S * int(float(million_rows) * 1e6 / ROWS_PER_DEPARTURE)
    periods = [{"first": 600, "last": last_s, "headway_s": HEADWAY_S}]
    scenario = scenarios.load("ring", {"services.local.periods": periods, "demand": None})
    summary = sim.run(scenario, out=path).summary
    print(f"{summary['train_steps']:,} rows, {Path(path).stat().st_size / 1e6:.0f} MB on disk")


def read(path: str, reader: str) -> None:
    launched_s = time.perf_counter()
    import h5py
    import pandas as pd

    if reader == "railwatt":
        from railwatt import analysis
    started_s = time.perf_counter()
    with h5py.File(path) as file:
        number = len(file["trips/name"]) // 2
        if reader == "railwatt":
            rows = analysis.open_trace(path).trip(file["trips/name"].asstr()[number])
        else:
            columns = {name: data[:] for name, data in file["trains"].items() if not data.is_scale}
            rows = pd.DataFrame(columns, copy=False).query(f"trip == {number}")
    ended_s = time.perf_counter()
    unit = 1 if sys.platform == "darwin" else 1024
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    print(
        f"{reader:<9}{len(rows):,} rows in {ended_s - started_s:.3f} s "
        f"({ended_s - launched_s:.2f} s with imports), peak memory {peak_mb:.0f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--million-rows", default="15")
    parser.add_argument("--step", nargs=3, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.step:
        {"write": write, "read": read}[given.step[0]](*given.step[1:])
        return
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "large.h5"))
        for step, option in (("write", given.million_rows), ("read", "railwatt"), ("read", "h5py")):
            subprocess.run([sys.executable, __file__, "--step", step, path, option], check=True)


if __name__ == "__main__":
    main()
