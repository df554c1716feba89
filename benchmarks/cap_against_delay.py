"""Delay against the cap on the Yizhuang day, for the three ways of holding one.

python benchmarks/cap_against_delay.py PICTURE.png
"""

import sys

import matplotlib.pyplot as plt
from workloads import DAY

from railwatt import scenarios, sim

CAPS_PCT = (75, 65, 55, 50, 46, 43, 40, 38, 36)
WAYS = {
    "cap-allocator": ({"controllers": ["cap-allocator"]}, "#0072B2", "o"),
    "fuzzy-notch": ({"controllers": ["fuzzy-notch"]}, "#E69F00", "s"),
    "enforcing feeder": ({"feeders.all.enforce": True}, "#009E73", "^"),
}


def main(picture: str) -> None:
    free = sim.run(scenarios.load(DAY)).summary
    figure, panels = plt.subplots(1, 3, figsize=(11, 3.6), layout="constrained")
    print("| Way | Cap, % | Over cap, s | Mean delay, s | Worst, s | Energy, % |")
    for way, (overrides, colour, marker) in WAYS.items():
        rows = []
        for cap_pct in CAPS_PCT:
            cap = {"feeders.all.cap_kw": free["peak_kw"] * cap_pct / 100}
            summary = sim.run(scenarios.load(DAY, overrides | cap)).summary
            more_pct = 100 * (summary["supplied_kwh"] / free["supplied_kwh"] - 1)
            rows.append((summary["mean_delay_s"], summary["max_delay_s"], more_pct))
            cells = " | ".join(f"{value:.2f}" for value in rows[-1])
            print(f"| {way} | {cap_pct} | {summary['over_cap_s']:.0f} | {cells} |")
        for ax, values in zip(panels, zip(*rows, strict=True), strict=True):
            ax.plot(CAPS_PCT, values, color=colour, marker=marker, ms=4, label=way)
    labels = ("Mean delay (s)", "Worst delay (s)", "Change in supplied energy (%)")
    for ax, label in zip(panels, labels, strict=True):
        ax.set(xlabel="Cap (% of the uncontrolled peak)", ylabel=label)
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#E6E6E6")
    for ax in panels[:2]:
        ax.set_yscale("symlog", linthresh=1)
        ax.yaxis.set_major_formatter("{x:g}")
        ax.set_ylim(bottom=-0.1)
    panels[0].legend(frameon=False)
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(sys.argv[1])
