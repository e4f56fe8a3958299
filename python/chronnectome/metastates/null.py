"""The meta-states of surrogate studies, beside the study's own."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..checks import Floats
from ..errors import silenced
from ..io.signal import Signal
from ..matching import match_states
from ..surrogates import SurrogateTest, beside_surrogates
from .fitting import Recipe, Solution, find_states


def surrogate_tests(
    studies: Iterable[Sequence[Signal]],
    recipe: Recipe,
    detectors: Sequence[dict[str, Any]],
    solutions: Sequence[Solution],
    step: Callable[[], None] = lambda: None,
) -> list[SurrogateTest]:
    """A test of each detector's solution. `step` is called as `find_states` calls it."""
    nulls: list[list[tuple[pd.Series, pd.Series]]] = [[] for _ in solutions]
    for study in studies:
        with silenced():
            found = find_states(study, recipe, detectors, step=step)
        for null, own, other in zip(nulls, solutions, found, strict=True):
            if other:
                null.append(_measures(other, own.states))
    return [_test(own, null) for own, null in zip(solutions, nulls, strict=True)]


def _measures(solution: Solution, reference: Floats) -> tuple[pd.Series, pd.Series]:
    """The study's measures, which need no matching, and each recording's under matched states."""
    tables = [segmentation.metric_values() for segmentation in solution.segmentations]
    values = pd.concat(dict(enumerate(tables)), names=["recording"]).reset_index(name="value")
    # Occupancies average to 1 / K whatever happens, so the largest stands for them.
    telling = values[(values.metric != "occupancy") | (values.state == 0)]
    means = telling.groupby(["recording", "metric"], sort=False).value.mean()
    whole = {"modularity": solution.modularity, "n_states": len(solution.states)}
    study = pd.Series(whole | means.groupby("metric", sort=False).mean().to_dict(), dtype=float)

    match = match_states(solution.states, reference).match.to_numpy()
    values = values[np.append(match >= 0, True)[values.state]]
    values = values.assign(state=np.append(match, -1)[values.state])
    return study, values.set_index(["recording", "state", "metric"]).value


def _test(solution: Solution, null: list[tuple[pd.Series, pd.Series]]) -> SurrogateTest:
    study, recordings = _measures(solution, solution.states)
    own = pd.DataFrame({i: pair[1] for i, pair in enumerate(null)}, recordings.index, dtype=float)
    by_recording = beside_surrogates(recordings, own).reset_index()
    state = by_recording.state.astype("Int64").where(by_recording.state >= 0)
    studies = pd.DataFrame([pair[0] for pair in null], columns=study.index, dtype=float)
    return SurrogateTest(study, studies, by_recording.assign(state=state))
