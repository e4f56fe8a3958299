"""How near a fitted model is to the truth, or to another model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import jensenshannon

from ..errors import ChronnectomeError
from ..matching import label_accuracy
from .estimator import HSMM, as_sequences


def sequence_accuracy(truth: ArrayLike, labels: ArrayLike) -> float:
    """The share of equal labels after the best relabelling (SAS), where both have one."""
    both = (np.asarray(truth) >= 0) & (np.asarray(labels) >= 0)
    return label_accuracy(np.asarray(truth)[both], np.asarray(labels)[both])


def matrix_distance(a: ArrayLike, b: ArrayLike) -> float:
    """‖a − b‖ / (‖a‖ + ‖b‖) in the Frobenius norm (MSS): 0 for equal arrays, and at most 1."""
    a, b = np.asarray(a, float), np.asarray(b, float)
    if a.shape != b.shape:
        raise ChronnectomeError(f"The shapes {a.shape} and {b.shape} differ.")
    return float(np.linalg.norm(a - b) / (np.linalg.norm(a) + np.linalg.norm(b) or 1))


def duration_distance(p: ArrayLike, q: ArrayLike) -> float:
    """The Jensen-Shannon distance, in bits, of two distributions over 1, 2, … samples."""
    size = max(np.size(p), np.size(q))
    return float(
        jensenshannon(
            *(np.pad(np.asarray(v, float), (0, size - np.size(v))) for v in (p, q)), base=2
        )
    )


def log_bayes_factor(model: HSMM, other: HSMM) -> float:
    """The difference of two models' free energies. They must be fitted to the same samples."""
    return float(model.free_energy_[-1] - other.free_energy_[-1])


def discriminative_power(model: HSMM, other: HSMM, X: Any) -> float:
    """The difference of two models' scores on `X`, per sample (DPS)."""
    return (model.score(X) - other.score(X)) / sum(map(len, as_sequences(X)))
