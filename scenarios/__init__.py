"""Files in, `Scenario` out; the bundled examples; and experiments."""

from .bundled import examples
from .loading import load, load_line, load_stock
from .saving import save

__all__ = ["examples", "load", "load_line", "load_stock", "save"]
