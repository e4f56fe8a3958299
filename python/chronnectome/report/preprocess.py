"""The report of a cleaning run."""

from pathlib import Path

from ..study.output import OutputFolder
from ..study.progress import Progress, silent
from ..study.run import Run
from .page import Section, render
from .recordings import describe_preparation, describe_study, study_warnings, write_recordings


def write_preprocess(run: Run, out: Path, progress: Progress = silent) -> None:
    folder = OutputFolder(out)
    advice = "Give study.csv in this folder to an analysis, which will not clean the files again."
    sections = [
        Section("Findings", [describe_study(run.recordings), advice, *study_warnings(run)]),
        write_recordings(run, {}, folder, progress),
        Section("Methods", [describe_preparation(run)]),
    ]
    folder.write("report.html", render("Cleaning report", sections))
