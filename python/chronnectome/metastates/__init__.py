"""Meta-states: connectivity patterns that recur over time (Núñez et al., 2021)."""

from .agreement import agreement
from .estimator import MetaStates

__all__ = ["MetaStates", "agreement"]
