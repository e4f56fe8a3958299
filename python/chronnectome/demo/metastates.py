"""Three alpha networks that take turns, faster in a task than at rest."""

from pathlib import Path

import numpy as np

from ..pipeline import run_study
from ..simulate import label_accuracy, switching_networks
from ..study.progress import Progress
from .files import NETWORKS, OPTIONS, SFREQ, Part, design, write_study

_DWELL_TIMES = {"rest": 4.0, "task": 2.5}


def run(out: Path, progress: Progress) -> Part:
    rows = design(6)
    simulated = [
        switching_networks(NETWORKS, 60, SFREQ, "alpha", _DWELL_TIMES[row["condition"]], seed)
        for seed, row in enumerate(rows)
    ]
    signals, truths = zip(*simulated, strict=True)
    study = write_study(out / "recordings", zip(rows, signals, strict=True))
    result = run_study("metastates", study, out, progress=progress, bands="alpha", **OPTIONS)
    (fit,) = result.fits
    labels = np.concatenate([segmentation.labels for segmentation in fit.segmentations])
    outcome = (
        f"Meta-states: planted 3 states and found {len(fit.model.states_)}; "
        f"{label_accuracy(np.concatenate(truths), labels):.1%} of the samples got their true state."
    )
    return Part(outcome, result, out)
