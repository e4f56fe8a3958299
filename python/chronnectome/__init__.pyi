from .errors import ChronnectomeError as ChronnectomeError
from .errors import ChronnectomeWarning as ChronnectomeWarning
from .io import read_recording as read_recording
from .io import read_study as read_study
from .preprocessing import preprocess as preprocess
from .sources import to_regions as to_regions

__version__: str
