"""The report of a cleaning run."""

from pathlib import Path

from ..study.output import OutputFolder
from ..study.progress import Progress, silent
from ..study.recordings import Recording
from ..study.settings import StudySettings, as_table
from .page import Section, render
from .recordings import describe_preparation, describe_study, write_recordings


def write_preprocess(
    recordings: list[Recording], settings: StudySettings, out: Path, progress: Progress = silent
) -> None:
    folder = OutputFolder(out)
    advice = "Give study.csv in this folder to an analysis, which will not clean the files again."
    sections = [
        Section("Findings", [describe_study(recordings), advice]),
        write_recordings(recordings, as_table(settings), folder, progress),
        Section("Methods", [describe_preparation(recordings, settings)]),
    ]
    folder.write("report.html", render("Cleaning report", sections))
