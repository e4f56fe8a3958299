"""Stationary surrogates of recordings, and tests of an analysis against them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy.fft
from numpy.typing import ArrayLike

from .checks import Floats, real_matrix, require_finite
from .io.signal import Signal
from .runtime import available_threads

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def surrogate(x: ArrayLike, amplitude_adjusted: bool = False, random_state: Any = 0) -> Floats:
    """A (channels, samples) signal with the spectra and cross-spectra of `x`, and no switching.

    Every channel gets the same random phases (Prichard and Theiler, 1994). `amplitude_adjusted`
    also keeps each channel's values, and then keeps the spectra only approximately.
    """
    signal, rng = real_matrix(x, "x", "(channels, samples)"), np.random.default_rng(random_state)
    require_finite(signal, "x", "channel", "sample")
    if not amplitude_adjusted:
        return _random_phases(signal, rng)
    from scipy.special import ndtri
    from scipy.stats import rankdata

    gaussian = ndtri((rankdata(signal, axis=1) - 0.5) / signal.shape[1])
    adjusted = np.empty_like(signal)
    np.put_along_axis(adjusted, _random_phases(gaussian, rng).argsort(), np.sort(signal), axis=1)
    return adjusted


def _random_phases(x: Floats, rng: np.random.Generator) -> Floats:
    n, workers = x.shape[1], available_threads()
    spectrum = scipy.fft.rfft(x, workers=workers)
    # The mean and the Nyquist term are real, and have no phase.
    spectrum[:, 1 : (n + 1) // 2] *= np.exp(2j * np.pi * rng.random((n - 1) // 2))
    return scipy.fft.irfft(spectrum, n, workers=workers)


@dataclass(frozen=True)
class SurrogateStudy(Sequence[Signal]):
    """One surrogate of each signal, made when it is asked for and the same each time."""

    signals: Sequence[Signal]
    amplitude_adjusted: bool
    seed: int

    def __len__(self) -> int:
        return len(self.signals)

    def __getitem__(self, index: Any) -> Any:
        signal, rng = self.signals[index], np.random.default_rng([self.seed, index])
        stretches = [surrogate(s, self.amplitude_adjusted, rng) for s in signal.stretches]
        return replace(signal, stretches=stretches)


def surrogate_studies(
    signals: Sequence[Signal], count: int, amplitude_adjusted: bool, random_state: int | None
) -> Iterator[SurrogateStudy]:
    (rng,) = np.random.default_rng(random_state).spawn(1)
    for seed in rng.integers(2**63, size=count).tolist():
        yield SurrogateStudy(signals, amplitude_adjusted, seed)


@dataclass(frozen=True, eq=False)
class SurrogateTest:
    """An analysis beside the same analysis of surrogate studies.

    Attributes
    ----------
    observed : Series
        Each measure of the study.
    null : DataFrame, (surrogate, measure)
    by_recording : DataFrame
        Each recording's metrics beside those of its own surrogates, whose states are matched to
        the study's: `recording` (its position), `state`, `metric`, `observed`, `surrogate_mean`,
        `surrogate_sd`, `n` and `z`.
    """

    observed: pd.Series
    null: pd.DataFrame
    by_recording: pd.DataFrame

    @property
    def summary(self) -> pd.DataFrame:
        """One row per measure. `p` is one-sided for the modularity and two-sided for the rest."""
        # Measured from the mean of all, the study and its surrogates are interchangeable.
        centre = (self.null.sum() + self.observed) / (self.null.count() + 1)
        extreme = (self.null - centre).abs() >= (self.observed - centre).abs() * (1 - 1e-9)
        if "modularity" in extreme:
            extreme["modularity"] = self.null.modularity >= self.observed.modularity
        table = beside_surrogates(self.observed, self.null.T)
        p = (1 + extreme.sum()) / (1 + table.n)
        return table.assign(p=p.where(table.observed.notna() & (table.n > 0))).rename_axis(
            "measure"
        )

    def plot(self) -> "Figure":
        """Each measure of the study among those of its surrogates."""
        from .viz.evidence import plot_surrogates

        return plot_surrogates(self.summary, self.null)

    def __repr__(self) -> str:
        return f"<SurrogateTest | {len(self.null)} surrogates>\n{self.summary}"


def beside_surrogates(observed: pd.Series, null: pd.DataFrame) -> pd.DataFrame:
    """`null` has the rows of `observed`, and a column for each surrogate."""
    mean, sd = null.mean(axis=1), null.std(axis=1)
    columns = {"observed": observed, "surrogate_mean": mean, "surrogate_sd": sd}
    z = (observed - mean) / sd.where(null.nunique(axis=1) > 1)
    return pd.DataFrame(columns | {"n": null.count(axis=1), "z": z})
