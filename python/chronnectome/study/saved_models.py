"""Saved meta-states that a study is measured against."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import ChronnectomeError
from ..io.saving import load
from ..io.signal import Signal
from ..metastates import MetaStates
from ..sources import is_regions
from .settings import StudySettings


def load_model(path: str | Path) -> MetaStates:
    if not isinstance(model := load(path), MetaStates):
        raise ChronnectomeError(f"{path} holds a {type(model).__name__}, not meta-states.")
    return model


def space_of(model: MetaStates) -> str:
    return "sources" if is_regions(model.channels_) else "sensors"


def load_models(paths: Sequence[str], settings: StudySettings) -> list[MetaStates]:
    """Models that can be measured in one run: on the same nodes, and with different names."""
    models = [load_model(path) for path in paths]
    for i, (path, model) in enumerate(zip(paths, models, strict=True)):
        if model.named_ and not settings.forward and space_of(model) != settings.space:
            raise ChronnectomeError(
                f"{path} was fitted on {space_of(model)}. Give --space {space_of(model)}."
            )
        if (model.channels_, model.sfreq_) != (models[0].channels_, models[0].sfreq_):
            raise ChronnectomeError(
                f"{path} has other channels or another rate than {paths[0]}. Run them separately."
            )
        if any((m.band_.name, m.method) == (model.band_.name, model.method) for m in models[:i]):
            raise ChronnectomeError(
                f"{path} has the band and method of another model. Run them separately."
            )
    return models


def suited_to(models: Sequence[MetaStates]) -> Callable[[Signal], Signal]:
    """Puts a signal on the models' channels and rate, or raises if it cannot be."""

    def adapt(signal: Signal) -> Signal:
        if not models:
            return signal
        for model in models:
            model.band_.cut_to(signal.sfreq, signal.lowpass)
        first = models[0]
        narrowed = signal.narrowed(first.channels_, first.sfreq_, first.named_)
        return replace(narrowed, is_named=first.named_)

    return adapt
