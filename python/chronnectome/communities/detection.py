"""One entry point for every detector."""

from typing import Any

import numpy as np

from ..checks import Integers, one_of, whole_number
from .graphs import as_matrix, matrix_modularity
from .restarts import louvain
from .result import Communities

METHODS = ("louvain",)


def detect(
    graph: Any, method: str = "louvain", n_runs: int = 100, random_state: Any = 0
) -> Communities:
    """Find the communities of a signed graph.

    Parameters
    ----------
    graph : array, shape (nodes, nodes), or networkx graph
        Symmetric, finite weights of either sign. The diagonal counts.
    method : {"louvain"}
    n_runs : int
        Randomised runs, of which the one with the highest modularity is kept.
    random_state : int, Generator or None

    Returns
    -------
    Communities
    """
    one_of(method, "method", METHODS)
    n_runs = whole_number(n_runs, "n_runs", 1)
    matrix = as_matrix(graph)
    labels, details = louvain(matrix, n_runs, np.random.default_rng(random_state))
    labels = _largest_first(labels)
    return Communities(labels, matrix_modularity(matrix, labels), method, details)


def _largest_first(labels: Integers) -> Integers:
    order = np.argsort(-np.bincount(labels[labels >= 0]), kind="stable")
    return np.append(np.argsort(order), -1)[labels]
