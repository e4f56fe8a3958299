"""Small simulated studies with planted answers, analysed the ordinary way."""

from collections.abc import Iterator
from pathlib import Path

from ..study.progress import Progress, silent
from . import brainstates, metabands, metastates, seizure
from .files import Part


def run_demo(out: Path, progress: Progress = silent) -> Iterator[Part]:
    """Meta-states go to the folder `out`, and each other analysis to a folder within it."""
    yield metastates.run(out, progress)
    yield metabands.run(out / "metabands", progress)
    yield brainstates.run(out / "brainstates", progress)
    yield seizure.run(out / "seizure", progress)
