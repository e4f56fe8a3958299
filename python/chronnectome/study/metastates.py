"""Meta-states of a whole study, in every band."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from ..connectivity import Band
from ..errors import ChronnectomeError
from ..io import Study
from ..metastates import MetaStates
from ..runtime import threads
from ..segmentation import Segmentation
from ..stats import check_design, compare
from .progress import Progress, noting, silent
from .recordings import Recording, prepared
from .settings import MetaStateSettings, StudySettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Fit:
    """One band's model, with a segmentation for each recording that could be analysed."""

    model: MetaStates
    recordings: list[Recording]
    segmentations: list[Segmentation]
    recurrence: "Figure"

    @property
    def name(self) -> str:
        return f"{self.model.band_.name}-{self.model.method}"

    @cached_property
    def metrics(self) -> pd.DataFrame:
        return self._tidy([segmentation.metrics() for segmentation in self.segmentations])

    @cached_property
    def transitions(self) -> pd.DataFrame:
        matrices = [s.transitions().to_dataframe("probability") for s in self.segmentations]
        return self._tidy([matrix.reset_index() for matrix in matrices])

    @cached_property
    def auto_information(self) -> pd.DataFrame:
        step = max(1, round(self.model.sfreq_ / 50))
        curves = [s.auto_information(step=step).to_dataframe("bits") for s in self.segmentations]
        return self._tidy([curve.reset_index() for curve in curves])

    def _tidy(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        keys = {"method": self.model.method, "band": self.model.band_.name}
        labelled = [r.label(table, keys) for r, table in zip(self.recordings, tables, strict=True)]
        return pd.concat(labelled, ignore_index=True)


@dataclass(frozen=True)
class MetaStateRun:
    """`notes` holds the warnings about the whole study; `complete` is False if a band failed."""

    settings: StudySettings
    analysis: MetaStateSettings
    recordings: list[Recording]
    fits: list[Fit]
    notes: list[str]
    complete: bool
    baseline: str

    @cached_property
    def statistics(self) -> pd.DataFrame:
        metrics, chosen = pd.concat([fit.metrics for fit in self.fits]), self.settings.statistics
        return compare(metrics, self.baseline, chosen.family, chosen.correction, self.settings.seed)


def run_metastates(
    study: Study, settings: StudySettings, analysis: MetaStateSettings, progress: Progress = silent
) -> MetaStateRun:
    """Clean the recordings and fit each band to them all. A recording or a band fails alone."""
    shared = {"n_runs": analysis.n_runs, "max_windows": analysis.max_windows}
    models = [
        MetaStates(band, method, settings.seed, **shared)  # type: ignore[arg-type]
        for band in dict.fromkeys(map(Band.parse, analysis.bands))
        for method in dict.fromkeys(analysis.methods)
    ]
    for model in models:
        model.check_settings()
    check_design(study.table, settings.statistics.baseline)

    fits: list[Fit] = []
    notes: list[str] = []
    refusals: list[str] = []
    with threads(settings.threads), noting(notes), prepared(study, settings, progress) as signals:
        for model in models:
            step = progress(f"Finding states in {model.band}", 2 * len(signals))
            try:
                segmentations = model.fit_signals(signals, signals.lowpass, step)
            except ChronnectomeError as error:
                refusals.append(f"Band {model.band} was not analysed. {error}")
                continue
            fits.append(
                Fit(model, signals.usable, segmentations, model.plot_recurrence(signals[0]))
            )
    baseline = settings.statistics.baseline or study[0].condition
    if baseline not in {recording.entry.condition for recording in signals.usable}:
        instead = signals.usable[0].entry.condition
        notes.append(f"No recording of {baseline} could be analysed, so the baseline is {instead}.")
        baseline = instead
    if not fits:
        raise ChronnectomeError(" ".join(refusals) or "Give at least one band and one method.")
    return MetaStateRun(
        settings, analysis, signals.recordings, fits, notes + refusals, not refusals, baseline
    )
