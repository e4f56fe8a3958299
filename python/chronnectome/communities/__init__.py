"""Communities of dense signed graphs."""

from .detection import METHODS, check_detector, detect
from .graphs import modularity
from .result import Communities

__all__ = ["METHODS", "Communities", "check_detector", "detect", "modularity"]
