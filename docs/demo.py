"""What `make demo` runs: a day on the bundled ring under each controller, and the report."""

from pathlib import Path

from railwatt.cli import main

OUT = Path("out")
SPECS = ("none", "fuzzy-notch")

if __name__ == "__main__":
    controllers = [word for spec in SPECS for word in ("-c", spec)]
    main(["compare", "ring", *controllers, "--out", str(OUT), "--report", str(OUT / "report.html")])
