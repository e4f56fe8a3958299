from .description import describe_cleaning as describe_cleaning
from .overrides import overrides_table as overrides_table
from .overrides import read_overrides as read_overrides
from .pipeline import clean_recording as clean_recording
from .pipeline import preprocess as preprocess
from .quality import QualityRecord as QualityRecord
from .settings import CleaningSettings as CleaningSettings
