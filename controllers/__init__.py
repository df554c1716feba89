"""What acts on the world each second, and the optimisers behind it."""

from .fuzzy_notch import FuzzyNotchLimiter
from .specs import from_spec

__all__ = ["FuzzyNotchLimiter", "from_spec"]
