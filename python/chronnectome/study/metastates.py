"""Meta-states of a whole study, in every band."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from ..communities import METHODS
from ..connectivity import Band
from ..errors import ChronnectomeError, warn
from ..io import Study
from ..metastates import MetaStates
from ..metastates.agreement import agreement
from ..metastates.fitting import find_states
from ..metastates.null import surrogate_tests
from ..runtime import threads
from ..segmentation import Segmentation
from ..stability import split_halves
from ..stats import check_design
from ..surrogates import SurrogateTest, surrogate_studies
from .progress import Progress, noting, silent
from .recordings import Recording, Signals, prepared
from .run import ComparedRun, tidy
from .saved_models import load_models, suited_to
from .settings import MetaStateSettings, StudySettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Fit:
    """One band's model, with a segmentation for each recording that could be analysed."""

    model: MetaStates
    recordings: list[Recording]
    segmentations: list[Segmentation]
    seconds: float = float("nan")
    splits: pd.DataFrame = field(default_factory=pd.DataFrame)
    test: SurrogateTest | None = None

    @property
    def name(self) -> str:
        return f"{self.model.band_.name}-{self.model.method}"

    @property
    def keys(self) -> dict[str, str]:
        return {"method": self.model.method, "band": self.model.band_.name}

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

    @property
    def stability(self) -> pd.DataFrame:
        return self._keyed(self.splits)

    @property
    def surrogates(self) -> pd.DataFrame:
        return self._keyed(self.test.summary.reset_index() if self.test else pd.DataFrame())

    @property
    def surrogate_metrics(self) -> pd.DataFrame:
        if not self.test:
            return pd.DataFrame()
        own = self.test.by_recording.groupby("recording")
        return self._tidy([rows.drop(columns="recording") for _, rows in own])

    def _keyed(self, table: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(self.keys, index=table.index).join(table)

    def _tidy(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        return tidy(self.recordings, tables, self.keys)


@dataclass(frozen=True)
class MetaStateRun(ComparedRun):
    """`recurrence` has a plot of the first recording for each band's name."""

    analysis: MetaStateSettings
    fits: list[Fit]
    recurrence: dict[str, "Figure"]

    @cached_property
    def by_band(self) -> dict[str, list[Fit]]:
        bands = dict.fromkeys(fit.model.band_.name for fit in self.fits)
        return {name: [f for f in self.fits if f.model.band_.name == name] for name in bands}

    @cached_property
    def metrics(self) -> pd.DataFrame:
        return pd.concat([fit.metrics for fit in self.fits])

    @cached_property
    def agreement(self) -> pd.DataFrame:
        """`metastates.agreement`, with each fit named by its method and band."""
        states = [fit.model.states_.values for fit in self.fits]
        table = agreement(states, [fit.segmentations for fit in self.fits])
        keys = pd.DataFrame([fit.keys for fit in self.fits])
        names = [
            keys.loc[table.pop(f"fit_{side}")].add_suffix(f"_{side}").reset_index(drop=True)
            for side in "ab"
        ]
        return pd.concat([names[0], table.pop("state_a"), names[1], table], axis=1)


def run_metastates(
    study: Study, settings: StudySettings, analysis: MetaStateSettings, progress: Progress = silent
) -> MetaStateRun:
    """Clean the recordings and fit each band to them all. A recording or a band fails alone."""
    saved = load_models(analysis.model, settings)
    bands = {} if saved else _new_models(analysis, settings.seed)
    if saved:
        own = [(model.band_.name, model.method) for model in saved]
        names, methods = (tuple(dict.fromkeys(column)) for column in zip(*own, strict=True))
        analysis = replace(analysis, bands=names, methods=methods, splits=0)
    check_design(study.table, settings.statistics.baseline)

    notes: list[str] = []
    refusals: list[str] = []
    adapt = suited_to(saved)
    with (
        threads(settings.threads),
        noting(notes),
        prepared(study, settings, progress, adapt) as signals,
    ):
        fits = [_measure(model, signals, progress) for model in saved]
        for band, models in bands.items():
            try:
                fits += _fit_band(models, signals, analysis, progress)
            except ChronnectomeError as error:
                refusals.append(f"Band {band} was not analysed. {error}")
        one_each = {fit.model.band_.name: fit.model for fit in fits}
        plots = {name: model.plot_recurrence(signals[0]) for name, model in one_each.items()}
    baseline = signals.baseline(settings.statistics.baseline, notes)
    if not fits:
        raise ChronnectomeError(" ".join(refusals))
    return MetaStateRun(
        settings,
        signals.recordings,
        notes + refusals,
        baseline,
        analysis,
        fits,
        plots,
        complete=not refusals,
    )


def _new_models(analysis: MetaStateSettings, seed: int) -> dict[Band, list[MetaStates]]:
    methods = METHODS if "all" in analysis.methods else dict.fromkeys(analysis.methods)
    shared = {name: getattr(analysis, name) for name in ("n_runs", "n_clusters", "max_windows")}
    bands = {
        band: [MetaStates(band, method, seed, **shared) for method in methods]
        for band in map(Band.parse, analysis.bands)
    }
    for model in (model for models in bands.values() for model in models):
        model.check_settings()
    return bands


def _fit_band(
    models: list[MetaStates], signals: Signals, analysis: MetaStateSettings, progress: Progress
) -> list[Fit]:
    first, seed = signals[0], models[0].random_state
    recipe = models[0].recipe(signals.sfreq, signals.lowpass)
    halves = split_halves([r.entry.subject for r in signals.usable], analysis.splits, seed)
    step = progress(f"Finding states in {recipe.band}", 2 * (len(signals) + len(models)))
    solutions = find_states(signals, recipe, [model.detector for model in models], halves, step)
    found = [(m.adopt(s, recipe, first), s) for m, s in zip(models, solutions, strict=True) if s]
    if not found:
        raise ChronnectomeError("HDBSCAN found only noise. Try another method.")
    if len(found) < len(models):
        warn(f"HDBSCAN found only noise in band {recipe.band}, and is left out of it.")
    fits = [Fit(m, signals.usable, s.segmentations, s.seconds, s.stability) for m, s in found]
    if not analysis.surrogates:
        return fits
    steps = 2 * analysis.surrogates * (len(signals) + len(found))
    tests = surrogate_tests(
        surrogate_studies(signals, analysis.surrogates, analysis.amplitude_adjusted, seed),
        recipe,
        [model.detector for model, _ in found],
        [solution for _, solution in found],
        progress(f"Surrogates of {recipe.band}", steps),
    )
    return [replace(fit, test=test) for fit, test in zip(fits, tests, strict=True)]


def _measure(model: MetaStates, signals: Signals, progress: Progress) -> Fit:
    step, segmentations = progress(f"Scoring the states of {model.band_}", len(signals)), []
    for signal in signals:
        # Each recording's low-pass was checked when it was read.
        segmentations.append(model.predict(replace(signal, lowpass=float("inf"))))
        step()
    return Fit(model, signals.usable, segmentations)
