"""Meta-bands: ranges of frequency that share one network (Rodríguez-González et al., 2023)."""

from .conditions import match_bands
from .estimator import MetaBands
from .segmentation import BandSegmentation

__all__ = ["BandSegmentation", "MetaBands", "match_bands"]
