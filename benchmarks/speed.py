"""Time railwatt beside Eclipse SUMO on the same day of the Yizhuang line, in the same run.

    make bench
    python benchmarks/speed.py [--repeats N] [--only WORD] [--json]

It needs the `bench` extra, and the reference data in RAILWATT_SHARED (default ../shared). Every
measurement is a process of its own, the two programs take turns, and each figure is a median.
Run it on an otherwise idle Unix machine.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from workloads import DAY, SHARED, WORKLOADS

PEER = [
    SHARED / "peers/sumo_metro_day.py",
    SHARED / "data/tracks/CN_Songjiazhuang_Yizhuang.json",
]
BIN = Path(sys.executable).parent
ENVIRONMENT = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
SUMO_FLAGS = {"plain": [], "trace": ["--trace"], "controller": ["--python-controller"]}

# Our workload, SUMO's, and the ratio of train-steps per CPU second that is aimed at, if any.
AGAINST_SUMO = [
    ("plain", "plain", 75),
    ("late", "plain", ""),
    ("irregular", "plain", ""),
    ("trace", "trace", 45),
    ("fuzzy-notch", "controller", 25),
    ("eco-running", "controller", 25),
    ("headway-hold", "controller", 25),
    ("cooperative", "controller", 15),
    ("thinning", "controller", 25),
    ("cap-allocator", "controller", 25),
    ("numpy-controller", "controller", 10),
    ("numba-controller", "controller", 25),
    ("dc", "plain", 20),
]
# A larger workload, and the one whose cost per train-step it should keep.
SCALING = [
    ("ten-lines", "plain"),
    ("ten-days", "plain"),
    ("ten-days-trace", "trace"),
    ("dc-ten-lines", "dc"),
    ("dc-long-line", "dc"),
]

Sample = dict[str, float]


def process(*command: object, **environment: str) -> tuple[str, Sample]:
    """Run Python to its end. Return its output, with its wall time and peak memory."""
    started_s = time.perf_counter()
    arguments = [sys.executable, *map(str, command)]
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT | environment
    ) as child:
        output = child.stdout.read() if child.stdout else ""
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(arguments)}")
    memory_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return output, {"wall_s": time.perf_counter() - started_s, "memory_mb": memory_mb}


def ours(name: str) -> Sample:
    output, sample = process(Path(__file__).with_name("workloads.py"), name)
    summary = json.loads(output)
    prepare_s = summary["with_prepare_cpu_s"] - summary["sim_cpu_s"]
    # Thinning's choice of trips simulates many days, so it is stated apart.
    cpu_s = summary["sim_cpu_s"] + (0.0 if name == "thinning" else prepare_s)
    return sample | {"rate": summary["train_steps"] / cpu_s, "prepare_s": prepare_s}


def sumo(name: str) -> Sample:
    figures = json.loads(process(*PEER, *SUMO_FLAGS[name])[0])
    return {"rate": figures["train_steps_per_cpu_s"], "wall_s": figures["wall_s"]}


def command_line(*arguments: object, **environment: str) -> Sample:
    return process("-m", "railwatt.cli", *arguments, **environment)[1]


def first_run() -> Sample:
    with tempfile.TemporaryDirectory() as cache:
        return command_line("run", DAY, NUMBA_CACHE_DIR=cache)


def measure(only: str, repeats: int) -> dict[str, Sample]:
    chosen = {name for name in WORKLOADS if only in name}
    chosen |= {base for name, base in SCALING if name in chosen}
    jobs: dict[str, Callable[[], Sample]] = {}
    for name in (name for name in WORKLOADS if name in chosen):
        jobs[name] = lambda name=name: ours(name)
        ours(name)  # compiles
    for name, peer, _ in AGAINST_SUMO:
        if name in chosen:
            jobs[f"sumo {peer}"] = lambda peer=peer: sumo(peer)
    if not only:
        jobs |= {"run": lambda: command_line("run", DAY), "help": lambda: command_line("--help")}
        jobs["first run"] = first_run
    samples: dict[str, list[Sample]] = {name: [] for name in jobs}
    for repeat in range(repeats):
        for name, job in jobs.items():
            print(f"round {repeat + 1} of {repeats}: {name}", file=sys.stderr)
            samples[name].append(job())
    return {
        name: {key: statistics.median(run[key] for run in runs) for key in runs[0]}
        for name, runs in samples.items()
    }


def show(medians: dict[str, Sample]) -> None:
    print("| Workload | railwatt | SUMO | Ratio | Aim |\n|---|--:|--:|--:|--:|")
    for name, peer, aim in AGAINST_SUMO:
        if name in medians:
            rate, theirs = (medians[key]["rate"] / 1e3 for key in (name, f"sumo {peer}"))
            print(f"| {name} | {rate:,.0f} | {theirs:.0f} | {rate / theirs:.1f} | {aim} |")
    print("\nRates are thousands of train-steps per CPU second.")
    if "thinning" in medians:
        print(f"Thinning's choice of trips took {medians['thinning']['prepare_s']:.1f} CPU s more.")
    print("\n| Workload | Against | Cost per train-step | Memory, MB |\n|---|---|--:|--:|")
    for name, base in SCALING:
        if name in medians:
            large, small = medians[name], medians[base]
            memory = f"{large['memory_mb']:.0f} against {small['memory_mb']:.0f}"
            print(f"| {name} | {base} | {small['rate'] / large['rate']:.2f} | {memory} |")
    if "run" in medians:
        run, sumo_s = medians["run"], medians["sumo plain"]["wall_s"]
        print(
            f"\nThe whole process: {run['wall_s']:.2f} s, {sumo_s / run['wall_s']:.1f} times "
            f"faster than SUMO's {sumo_s:.1f} s, in {run['memory_mb']:.0f} MB. "
            f"`--help`: {medians['help']['wall_s']:.2f} s. "
            f"The first run, which compiles: {medians['first run']['wall_s']:.0f} s, "
            f"{medians['first run']['wall_s'] / sumo_s:.1f} times SUMO's."
        )


def main() -> None:
    parser = argparse.ArgumentParser(description="Time railwatt beside SUMO.")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", default="", help="just the workloads with this in their name")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    if not DAY.is_file():
        parser.error(f"no reference data in {SHARED}; set RAILWATT_SHARED")
    medians = measure(arguments.only, arguments.repeats)
    if arguments.json:
        print(json.dumps(medians, indent=2))
    else:
        show(medians)


if __name__ == "__main__":
    main()
