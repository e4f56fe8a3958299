"""Communities of dense signed graphs."""

from .detection import METHODS, detect
from .graphs import modularity
from .result import Communities

__all__ = ["METHODS", "Communities", "detect", "modularity"]
