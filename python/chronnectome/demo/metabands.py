"""Three networks in three ranges of frequency, of which the middle one widens in a task."""

from pathlib import Path

from ..pipeline import run_study
from ..simulate import banded_networks, label_accuracy
from ..study.progress import Progress
from .files import NETWORKS, OPTIONS, SFREQ, Part, design, write_study

_EDGES = {"rest": (13.0, 30.0), "task": (13.0, 38.0)}


def run(out: Path, progress: Progress) -> Part:
    rows = design(6)
    simulated = [
        banded_networks(NETWORKS, _EDGES[row["condition"]], 60, SFREQ, random_state=seed)
        for seed, row in enumerate(rows)
    ]
    signals, truths = zip(*simulated, strict=True)
    study = write_study(out / "recordings", zip(rows, signals, strict=True))
    result = run_study("metabands", study, out, progress=progress, **OPTIONS)
    labels = result.alone["rest"].labels_
    outcome = (
        f"Meta-bands: planted 3 ranges at rest and found {labels.max() + 1}; "
        f"{label_accuracy(truths[0][labels >= 0], labels[labels >= 0]):.1%} of the bins got their "
        "true state."
    )
    return Part(outcome, result, out)
