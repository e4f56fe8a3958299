"""A small simulated study with planted states, analysed the ordinary way."""

from dataclasses import dataclass
from pathlib import Path

import edfio
import numpy as np
import pandas as pd

from ..checks import Integers
from ..io import read_study
from ..io.files import writing
from ..preprocessing.settings import CleaningSettings
from ..simulate import label_accuracy, switching_networks
from .metastates import MetaStateRun, run_metastates
from .output import OutputFolder
from .progress import Progress, silent
from .settings import MetaStateSettings, StudySettings

NETWORKS = ("Fp1 Fp2 F3 Fz F4 Cz", "P3 Pz P4 O1 O2", "F7 F8 T7 T8 C3 C4 P7 P8")
DWELL_TIMES = {"rest": 4.0, "task": 2.5}
_SUBJECTS, _SFREQ = 6, 250


@dataclass(frozen=True)
class Demo:
    run: MetaStateRun
    n_states: int
    accuracy: float


def run_demo(out: Path, progress: Progress = silent) -> Demo:
    """Write the study to `out`/recordings, and analyse it."""
    truths = write_study(out / "recordings", progress)
    # The rhythms are not brain-like enough for ICLabel, and are planted at the electrodes.
    settings = StudySettings("sensors", cleaning=CleaningSettings(ica="none", span="all"))
    study = read_study(out / "recordings" / "study.csv")
    run = run_metastates(study, settings, MetaStateSettings(bands=("alpha",)), progress)
    (fit,) = run.fits
    labels = np.concatenate([segmentation.labels for segmentation in fit.segmentations])
    return Demo(run, len(fit.model.states_), label_accuracy(np.concatenate(truths), labels))


def write_study(folder: Path, progress: Progress = silent) -> list[Integers]:
    """EDF files and their study table. Returns each recording's true labels."""
    states = {name: k for k, network in enumerate(NETWORKS) for name in network.split()}
    rows: list[dict[str, str]] = []
    truths = []
    step = progress("Simulating recordings", _SUBJECTS)
    for subject in (f"S{number + 1}" for number in range(_SUBJECTS)):
        for condition, dwell_time in DWELL_TIMES.items():
            x, truth = switching_networks(
                list(states.values()), sfreq=_SFREQ, dwell_time=dwell_time, random_state=len(rows)
            )
            signals = [
                edfio.EdfSignal(10 * row, _SFREQ, label=f"EEG {name}", physical_dimension="uV")
                for name, row in zip(states, x, strict=True)
            ]
            file = f"{subject}_{condition}.edf"
            with writing(folder / file) as temporary:
                edfio.Edf(signals).write(temporary)
            rows.append({"file": file, "subject": subject, "condition": condition})
            truths.append(truth)
        step()
    OutputFolder(folder).table("study.csv", pd.DataFrame(rows))
    return truths
