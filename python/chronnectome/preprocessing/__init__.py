"""Cleaning: a recording as it was read in, the signal that is analysed out."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
