"""What `make demo` runs: a day on the bundled ring under four controllers, and the report."""

from pathlib import Path

from matplotlib.figure import Figure

from railwatt import analysis, scenarios
from railwatt.cli.output import working

OUT = Path("out")
SPECS = ("none", "fuzzy-notch", "eco-running", "thinning")


def picture(comparison: analysis.Comparison) -> Figure:
    """What the limiter does to a feeder's peaks, and what each saving costs the passengers."""
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    above, below = figure.subplots(2)
    limited = {name: comparison.traces[name] for name in SPECS[:2]}
    analysis.plot_power(limited, window="08:00-08:06", ax=above)
    analysis.plot_trade_off(comparison, ax=below)
    return figure


def main() -> None:
    print(f"Simulating a weekday on the ring under {', '.join(SPECS)}.", flush=True)
    with working("simulating") as progress:
        comparison = scenarios.compare("ring", SPECS, out=OUT, jobs=None, progress=progress)
    print(comparison, flush=True)
    analysis.write_report(comparison, OUT / "report.html")
    picture(comparison).savefig(OUT / "demo.png", dpi=110)
    print(f"Open {OUT / 'report.html'}. The traces are beside it.")


if __name__ == "__main__":
    main()
