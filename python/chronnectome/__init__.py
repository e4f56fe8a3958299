"""Find the states that brain networks pass through in EEG."""

import lazy_loader

__version__ = "0.1.0"

# The stub beside this file lists the public names, which load when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
