"""Cleaning a study once, for other commands to start from."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..errors import ChronnectomeError
from ..io import Study
from ..io.files import writing
from ..io.recordings import CLEANED
from ..runtime import threads
from .output import OutputFolder
from .progress import Progress, silent
from .recordings import Recording, cleaned, component_overrides, require_one
from .run import Run
from .settings import StudySettings


def run_preprocess(
    study: Study, settings: StudySettings, out: Path, progress: Progress = silent
) -> Run:
    """Write each recording's clean electrodes to `out`/recordings, and `out`/study.csv for them."""
    settings = replace(settings, space="sensors")
    recordings, overrides = (
        [Recording(entry) for entry in study],
        component_overrides(study, settings),
    )
    files = {entry.recording: f"recordings/{entry.recording}_eeg.fif" for entry in study}
    if {(out / file).resolve() for file in files.values()} & {e.file.resolve() for e in study}:
        raise ChronnectomeError(f"{out} holds the input recordings. Choose another --out.")
    rows = []
    step = progress("Reading and cleaning", len(study))
    with threads(settings.threads):
        for recording in recordings:
            entry = recording.entry
            with recording.attempt():
                raw = cleaned(recording, settings, overrides)
                raw.info["description"] = CLEANED + recording.cleaning
                # Double precision, so that the analysis gives what it gives on the original.
                with writing(out / files[entry.recording]) as temporary:
                    raw.save(temporary, fmt="double", overwrite=True, verbose="error")
                recording.seconds = raw.duration - (
                    recording.quality.seconds_bad if recording.quality else 0
                )
                rows.append(recording.label(pd.DataFrame({"file": [files[entry.recording]]}), {}))
            step()
    require_one(recordings)
    OutputFolder(out).table("study.csv", pd.concat(rows))
    return Run(settings, recordings, [])
