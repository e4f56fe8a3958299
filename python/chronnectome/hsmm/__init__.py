"""Variational hidden semi-Markov models."""

from .anatomy import anatomical_mask, link_strengths
from .estimator import HSMM
from .inference import Inference, forward_backward, viterbi
from .measures import (
    discriminative_power,
    duration_distance,
    log_bayes_factor,
    matrix_distance,
    sequence_accuracy,
)

__all__ = [
    "HSMM",
    "Inference",
    "anatomical_mask",
    "discriminative_power",
    "duration_distance",
    "forward_backward",
    "link_strengths",
    "log_bayes_factor",
    "matrix_distance",
    "sequence_accuracy",
    "viterbi",
]
