"""Learns which channels of a site each one follows, and says when it parts from them."""

from .detector import RelationsDetector, RelationsOptions

__all__ = ["RelationsDetector", "RelationsOptions"]
