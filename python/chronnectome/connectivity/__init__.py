"""Networks from signals. Signals are (channels, samples); edges are in `triu_indices` order."""

from .bands import BANDS, Band
from .envelopes import aec, aec_spectrum
from .instantaneous import iac
from .phases import PLV_BANDS, plv, plv_segments

__all__ = ["BANDS", "PLV_BANDS", "Band", "aec", "aec_spectrum", "iac", "plv", "plv_segments"]
