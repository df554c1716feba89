"""Files in, `Scenario` out; the bundled examples; and experiments."""

from .bundled import examples
from .experiments.compare import compare
from .experiments.sweep import sweep
from .loading import load, load_line, load_stock
from .saving import save

__all__ = ["compare", "examples", "load", "load_line", "load_stock", "save", "sweep"]
