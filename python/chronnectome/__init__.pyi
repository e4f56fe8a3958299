from . import communities as communities
from . import connectivity as connectivity
from . import hsmm as hsmm
from . import matching as matching
from . import metabands as metabands
from . import metastates as metastates
from . import recurrence as recurrence
from . import sequences as sequences
from . import simulate as simulate
from . import sources as sources
from . import stats as stats
from . import surrogates as surrogates
from .errors import ChronnectomeError as ChronnectomeError
from .errors import ChronnectomeWarning as ChronnectomeWarning
from .hsmm import HSMM as HSMM
from .io import read_recording as read_recording
from .io import read_study as read_study
from .io.saving import load as load
from .metabands import BandSegmentation as BandSegmentation
from .metabands import MetaBands as MetaBands
from .metastates import MetaStates as MetaStates
from .preprocessing import preprocess as preprocess
from .runtime import threads as threads
from .segmentation import Segmentation as Segmentation
from .sources import to_regions as to_regions

__version__: str
