"""Three alpha networks that take turns, faster in a task than at rest."""

from pathlib import Path

import numpy as np

from ..pipeline import run_study
from ..simulate import label_accuracy
from ..study.progress import Progress
from .files import OPTIONS, Part, switching_study

_DWELL_TIMES = {"rest": 4.0, "task": 2.5}


def run(out: Path, progress: Progress) -> Part:
    study, truth = switching_study(out / "recordings", 6, _DWELL_TIMES)
    result = run_study("metastates", study, out, progress=progress, bands="alpha", **OPTIONS)
    (fit,) = result.fits
    labels = np.concatenate([segmentation.labels for segmentation in fit.segmentations])
    outcome = (
        f"Meta-states: planted 3 states and found {len(fit.model.states_)}; "
        f"{label_accuracy(truth, labels):.1%} of the samples got their true state."
    )
    return Part(outcome, result, out)
