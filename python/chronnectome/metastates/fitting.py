"""From signals to states, for several detectors on one graph."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from .. import _core, communities, recurrence
from ..checks import Floats, Integers
from ..connectivity import Band
from ..connectivity.instantaneous import band_iac
from ..io.signal import Signal
from ..networks import community_means
from ..segmentation import Segmentation
from ..stability import RUNS_PER_HALF, stability_table
from .labelling import common_states, score
from .windows import find_windows, gather_windows


@dataclass(frozen=True)
class Recipe:
    """The settings of `MetaStates`, resolved for signals at one rate."""

    band: Band
    sfreq: float
    orthogonalize: bool
    similarity: str
    reach: int | None
    max_windows: int
    reduce: bool | str
    random_state: int | None

    @property
    def cycle(self) -> float:
        return self.band.cycle(self.sfreq)

    def iac(self, signal: Signal) -> list[_core.Rows]:
        return band_iac(
            signal.stretches, signal.channels, self.band, self.sfreq, self.orthogonalize
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """One detector's states. `seconds` is the detector's own time."""

    states: Floats
    occupancy: Floats
    modularity: float
    search: dict[str, Any]
    windows: dict[str, int]
    segmentations: list[Segmentation]
    seconds: float
    stability: pd.DataFrame


def find_states(
    signals: Sequence[Signal],
    recipe: Recipe,
    detectors: Sequence[dict[str, Any]],
    halves: Sequence[np.ndarray] = (),
    step: Callable[[], None] = lambda: None,
) -> list[Solution | None]:
    """A solution for each of `detectors`, arguments of `detect`; None if it finds only noise.

    Each gets what it would get alone. `step` is called twice for each signal and each detector.
    """
    rng = np.random.default_rng(recipe.random_state)
    # A lone recording is filtered once; of several, only one is held at a time.
    held = recipe.iac(signals[0]) if len(signals) == 1 else None

    def iac(signal: Signal) -> list[_core.Rows]:
        step()
        return held or recipe.iac(signal)

    windows = (
        [find_windows(rows, recipe.cycle, recipe.reach, recipe.similarity) for rows in iac(signal)]
        for signal in signals
    )
    nodes, owners, counts = gather_windows(
        windows, recipe.max_windows, recipe.reduce, recipe.similarity, rng
    )
    graph = recurrence.recurrence_plot(nodes)
    partitions, seconds = [], []
    for detector in detectors:
        start = perf_counter()
        partitions.append(communities.detect(graph, random_state=deepcopy(rng), **detector))
        seconds.append(perf_counter() - start)
        step()
    states = [community_means(nodes, partition.labels) for partition in partitions]
    ends = np.cumsum([len(own) for own in states])
    if not ends[-1]:
        return [None] * len(detectors)
    stacked = np.concatenate(states)
    scored = [score(signal, iac(signal), stacked) for signal in signals]

    solutions: list[Solution | None] = []
    for i, partition in enumerate(partitions):
        first = ends[i] - len(states[i])
        if len(states[i]):
            kept, occupancy = common_states(scored, np.arange(first, ends[i]))
            refit = partial(_states_of_half, graph, nodes, owners, detectors[i], deepcopy(rng))
            solution = Solution(
                stacked[kept],
                occupancy,
                partition.modularity,
                {**partition.details, "sizes": partition.sizes[kept - first].tolist()},
                counts,
                [recording.segmentation(kept) for recording in scored],
                seconds[i],
                stability_table(stacked[kept], halves, refit),
            )
        solutions.append(solution if len(states[i]) else None)
        step()
    return solutions


def _states_of_half(
    graph: Floats,
    nodes: Floats,
    owners: Integers,
    detector: dict[str, Any],
    rng: np.random.Generator,
    recordings: np.ndarray,
) -> Floats:
    own = np.flatnonzero(recordings[owners])
    if len(own) < 2 or (detector["n_clusters"] != "auto" and len(own) < detector["n_clusters"]):
        return nodes[:0]
    detector = detector | {"n_runs": min(detector["n_runs"], RUNS_PER_HALF)}
    found = communities.detect(graph[own].take(own, axis=1), random_state=rng, **detector)
    return community_means(nodes[own], found.labels)
