from . import communities as communities
from . import connectivity as connectivity
from . import recurrence as recurrence
from . import sequences as sequences
from .errors import ChronnectomeError as ChronnectomeError
from .errors import ChronnectomeWarning as ChronnectomeWarning
from .runtime import threads as threads

__version__: str
