"""Networks from signals. Signals are (channels, samples); edges are in `triu_indices` order."""

from .bands import BANDS, Band
from .envelopes import aec, aec_spectrum
from .instantaneous import iac

__all__ = ["BANDS", "Band", "aec", "aec_spectrum", "iac"]
