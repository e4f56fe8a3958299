"""Networks from signals. Signals are (channels, samples); edges are in `triu_indices` order."""

from .bands import BANDS, Band
from .instantaneous import iac

__all__ = ["BANDS", "Band", "iac"]
