"""Files in, `Scenario` out; the bundled examples; and experiments."""

from .bundled import examples
from .experiments.compare import compare
from .experiments.plan import plan
from .experiments.sweep import sweep
from .exporting import export_csv, export_gtfs
from .importing import import_gtfs
from .loading import load, load_line, load_stock
from .saving import save

__all__ = [
    "compare",
    "examples",
    "export_csv",
    "export_gtfs",
    "import_gtfs",
    "load",
    "load_line",
    "load_stock",
    "plan",
    "save",
    "sweep",
]
