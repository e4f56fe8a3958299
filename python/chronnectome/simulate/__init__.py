"""Data with a known answer."""

from .switching import label_accuracy, switching_networks

__all__ = ["label_accuracy", "switching_networks"]
