"""Cleaning a study once, for other commands to start from."""

from dataclasses import replace

from ..io import Study
from .progress import Progress
from .recordings import prepare
from .run import Run
from .settings import StudySettings


def analyse(study: Study, settings: StudySettings, analysis: None, progress: Progress) -> Run:
    settings = replace(settings, space="sensors")
    return Run(settings, analysis, prepare(study, settings, progress, adapt=None))
