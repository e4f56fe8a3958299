"""The meta-states estimator."""

import json
from collections.abc import Callable, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .. import _core, communities, recurrence
from ..checks import Floats, one_of, whole_number
from ..connectivity import Band
from ..connectivity.instantaneous import band_iac
from ..errors import warn
from ..io.saving import save_dataset
from ..io.signal import Signal, as_signal, as_signals
from ..segmentation import Segmentation
from .labelling import common_states, score
from .windows import find_windows, gather_windows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLAIN_RESULTS = ("sfreq_", "channels_", "named_", "modularity_", "windows_", "search_")


class MetaStates(BaseEstimator):
    """Connectivity patterns that recur in one frequency band.

    Recordings are `mne.io.Raw`, `mne.Epochs`, or (channels, samples) arrays with `sfreq` in Hz.
    Their channels are matched by name, and they are analysed at the lowest of their rates.

    Parameters
    ----------
    band : str or (low, high)
        delta, theta, alpha, beta1, beta2, gamma, or edges in Hz.
    method, n_runs
        The detector and its number of runs; see `communities.detect`.
    random_state : int or None
    orthogonalize : bool
        Whether the IAC removes zero-lag leakage.
    similarity : {"spearman", "pearson"}
        The recurrence plot in which windows are found.
    reach : "cycle", int or None
        The samples on either side that the gradient profile sums; None for all.
    max_windows : int
        The largest graph.
    reduce : "auto" or bool
        Whether to merge windows once more: above `max_windows`, always, or never.

    Attributes
    ----------
    states_ : DataArray, (state, edge)
        Each state's mean IAC, the most occupied first.
    occupancy_ : array, (state,)
    modularity_ : float
    band_, sfreq_, channels_, positions_
        What was analysed.
    windows_ : dict
        The number of windows ``found``, left when ``reduced``, and ``used``.
    search_ : dict
        The detector's details, and the community ``sizes`` in the order of the states.
    """

    def __init__(
        self,
        band: Any = "alpha",
        method: str = "louvain",
        random_state: int | None = 0,
        *,
        n_runs: int = 100,
        orthogonalize: bool = True,
        similarity: str = "spearman",
        reach: int | str | None = "cycle",
        max_windows: int = 16384,
        reduce: bool | str = "auto",
    ) -> None:
        self.band = band
        self.method = method
        self.random_state = random_state
        self.n_runs = n_runs
        self.orthogonalize = orthogonalize
        self.similarity = similarity
        self.reach = reach
        self.max_windows = max_windows
        self.reduce = reduce

    def fit(self, recordings: Any, sfreq: float | None = None) -> "MetaStates":
        """Find the states of one recording, or of a list of them together."""
        self.fit_predict(recordings, sfreq)
        return self

    def fit_predict(self, recordings: Any, sfreq: float | None = None) -> list[Segmentation]:
        """Fit, and return each recording's segmentation at no further cost."""
        signals = as_signals(recordings, sfreq)
        first = next((s for s in signals if s.is_named), signals[0])
        if any(s.is_named and set(s.channels) > set(first.channels) for s in signals):
            warn("Channels that the first recording lacks are left out of the others.")
        lowest = min(s.sfreq for s in signals)
        signals = [s.aligned(first.channels, lowest) for s in signals]
        return self.fit_signals(signals, min(s.lowpass for s in signals))

    def fit_signals(
        self, signals: Sequence[Signal], lowpass: float, step: Callable[[], None] = lambda: None
    ) -> list[Segmentation]:
        """`fit_predict` for aligned signals, which may be loaded one at a time.

        `step` is called twice for each signal, to show progress.
        """
        self.check_settings()
        first, rng = signals[0], np.random.default_rng(self.random_state)
        band = Band.parse(self.band).cut_to(first.sfreq, lowpass)
        cycle = band.cycle(first.sfreq)
        # A lone recording is filtered once; of several, only one is held at a time.
        held = self._iac(first, band) if len(signals) == 1 else None

        def iac(signal: Signal) -> list[_core.Rows]:
            step()
            return held or self._iac(signal, band)

        windows = (
            [find_windows(rows, cycle, self._reach(cycle), self.similarity) for rows in iac(signal)]
            for signal in signals
        )
        nodes, counts = gather_windows(windows, self.max_windows, self.reduce, self.similarity, rng)
        found = communities.detect(recurrence.recurrence_plot(nodes), self.method, self.n_runs, rng)
        states = np.array(
            [nodes[found.labels == k].mean(axis=0, dtype=float) for k in range(len(found.sizes))],
            np.float32,
        )
        scored = [score(signal, iac(signal), states) for signal in signals]
        kept, self.occupancy_ = common_states(scored)

        self.band_, self.sfreq_, self.windows_ = band, first.sfreq, counts
        self.channels_, self.positions_, self.named_ = (
            first.channels,
            first.positions,
            first.is_named,
        )
        self.modularity_ = found.modularity
        self.search_ = {**found.details, "sizes": found.sizes[kept].tolist()}
        self._set_states(states[kept])
        return [recording.segmentation(kept) for recording in scored]

    def predict(self, recording: Any, sfreq: float | None = None) -> Any:
        """The `Segmentation` of a recording, or a list of them for a list."""
        if isinstance(recording, list | tuple):
            return [self.predict(one, sfreq) for one in recording]
        check_is_fitted(self)
        signal = as_signal(recording, sfreq)
        self.band_.cut_to(signal.sfreq, signal.lowpass)
        signal = signal.aligned(self.channels_, self.sfreq_, self.named_)
        scored = score(signal, self._iac(signal, self.band_), self.states_.values)
        return scored.segmentation(np.arange(len(self.states_)))

    def plot(self) -> "Figure":
        """Each state's strongest edges, and its matrix."""
        from ..viz.networks import plot_states

        check_is_fitted(self)
        return plot_states(self.states_.values, self.channels_, self.positions_, self.occupancy_)

    def plot_recurrence(self, recording: Any, sfreq: float | None = None) -> "Figure":
        """The first 30 cycles of a recording's recurrence plot, with the windows' boundaries."""
        from ..viz.dynamics import plot_recurrence

        check_is_fitted(self)
        signal = recording if isinstance(recording, Signal) else as_signal(recording, sfreq)
        signal = signal.aligned(self.channels_, self.sfreq_, self.named_)
        rows, cycle = self._iac(signal, self.band_)[0], self.band_.cycle(self.sfreq_)
        profile = recurrence.gradient_profile(rows, self._reach(cycle), self.similarity)
        boundaries = recurrence.find_boundaries(profile, cycle)
        times = signal.spans[0, 0] / signal.given_sfreq + np.arange(len(rows)) / self.sfreq_
        shown = np.arange(0, min(len(rows) - 1, round(30 * cycle)), max(1, int(cycle / 16)))
        plot = recurrence.recurrence_plot(recurrence.window_means(rows, shown), self.similarity)
        marks = times[boundaries[boundaries < shown[-1]]]
        return plot_recurrence(times[shown[:-1]], plot, marks, profile[shown[:-1]])

    def save(self, path: str | Path) -> None:
        """Write a netCDF file for `chronnectome.load`."""
        check_is_fitted(self)
        variables = {
            "states": self.states_,
            "occupancy": ("state", self.occupancy_),
            "positions": (("channel", "axis"), self.positions_),
        }
        results = {name: getattr(self, name) for name in _PLAIN_RESULTS}
        texts = {"settings": self.get_params(), "band": self.band_, "results": results}
        attrs = {name: json.dumps(value, default=_plain) for name, value in texts.items()}
        save_dataset(xr.Dataset(variables, attrs=attrs), "MetaStates", path)

    @classmethod
    def _from_dataset(cls, dataset: xr.Dataset) -> "MetaStates":
        model, results = cls(**json.loads(dataset.settings)), json.loads(dataset.results)
        for name in _PLAIN_RESULTS:
            setattr(model, name, results[name])
        model.band_ = Band(*json.loads(dataset.band))
        model.occupancy_, model.positions_ = dataset.occupancy.values, dataset.positions.values
        model._set_states(dataset.states.values)
        return model

    def check_settings(self) -> None:
        """Raise for a setting that `fit` would refuse."""
        Band.parse(self.band)
        one_of(self.method, "method", communities.METHODS)
        one_of(self.similarity, "similarity", ("spearman", "pearson"))
        one_of(self.reduce, "reduce", ("auto", True, False))
        whole_number(self.n_runs, "n_runs", 1)
        whole_number(self.max_windows, "max_windows", 2)
        self._reach(1)
        if self.random_state is not None:
            whole_number(self.random_state, "random_state", 0)

    def _reach(self, cycle: float) -> int | None:
        if self.reach == "cycle":
            return round(cycle)
        return None if self.reach is None else whole_number(self.reach, "reach", 1)

    def _iac(self, signal: Signal, band: Band) -> list[_core.Rows]:
        return band_iac(signal.stretches, signal.channels, band, signal.sfreq, self.orthogonalize)

    def _set_states(self, states: Floats) -> None:
        first, second = np.array(self.channels_)[np.array(np.triu_indices(len(self.channels_), 1))]
        coords = {
            "state": np.arange(len(states)),
            "first": ("edge", first),
            "second": ("edge", second),
        }
        self.states_ = xr.DataArray(states, coords, ("state", "edge"))


def _plain(value: Any) -> Any:
    return astuple(value) if isinstance(value, Band) else np.asarray(value).tolist()
