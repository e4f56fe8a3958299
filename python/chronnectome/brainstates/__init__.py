"""Brain states: a hidden semi-Markov model of a recording's envelopes, or of its signal."""

from .estimator import BrainStates

__all__ = ["BrainStates"]
