"""Matching two sets of states: of methods, bands, conditions, or halves of a study."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from .checks import Floats
from .recurrence import cross_correlation


def match_states(states: ArrayLike, others: ArrayLike) -> pd.DataFrame:
    """Pair two sets of (state, edge) states one to one, for the highest total Spearman correlation.

    Returns
    -------
    DataFrame
        One row for each of `states`, with its ``match`` among `others` and their ``correlation``.
        They are -1 and NaN for a state that is left over.
    """
    return best_pairs(cross_correlation(states, others))


def best_pairs(correlations: Floats) -> pd.DataFrame:
    """The same from a (state, other state) matrix of similarities."""
    rows, columns = linear_sum_assignment(correlations, maximize=True)
    match, correlation = np.full(len(correlations), -1), np.full(len(correlations), np.nan)
    match[rows], correlation[rows] = columns, correlations[rows, columns]
    return pd.DataFrame({"match": match, "correlation": correlation}).rename_axis("state")
