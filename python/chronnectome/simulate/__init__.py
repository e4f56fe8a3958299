"""Data with a known answer."""

from .spectral import banded_networks
from .switching import label_accuracy, switching_networks

__all__ = ["banded_networks", "label_accuracy", "switching_networks"]
