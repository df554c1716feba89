"""What acts on the world each second, and the optimisers behind it."""

from .cap_allocator import CapAllocator
from .fuzzy_notch import FuzzyNotchLimiter
from .specs import from_spec

__all__ = ["CapAllocator", "FuzzyNotchLimiter", "from_spec"]
