"""Three networks whose rhythms swell in turn, for about a second at a time."""

from pathlib import Path

import numpy as np

from ..pipeline import run_study
from ..simulate import label_accuracy
from ..study.progress import Progress
from .files import OPTIONS, Part, switching_study

_DWELL_TIMES = {"rest": 1.5, "task": 1.0}


def run(out: Path, progress: Progress) -> Part:
    study, truth = switching_study(out / "recordings", 4, _DWELL_TIMES)
    result = run_study("brainstates", study, out, progress=progress, states=3, **OPTIONS)
    labels = np.concatenate([segmentation.labels for segmentation in result.fit.segmentations])
    outcome = (
        f"Brain states: planted 3 states and fitted {result.model.n_states_}; "
        f"{label_accuracy(truth, labels):.1%} of the samples got their true state."
    )
    return Part(outcome, result, out)
