"""What every figure shares."""

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from ..checks import Floats, Integers

# Okabe and Ito's colours, then Tol's: they survive colour blindness.
_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#332288", "#999933", "#882255", "#44aa99", "#000000", "#ddcc77"),
)


def new_figure(width: float, height: float) -> Figure:
    """A figure of this many inches, outside pyplot, so that none is left open."""
    return Figure((width, height), layout="constrained")


def state_colour(state: int) -> str:
    return "#dddddd" if state < 0 else _COLOURS[state % len(_COLOURS)]


def label_colours(labels: Integers) -> Floats:
    """An RGB image of labels."""
    return np.array([to_rgb(state_colour(k)) for k in [*range(labels.max() + 1), -1]])[labels]


def plain(text: str) -> str:
    """Users' text, which must not be read as mathematics."""
    return text.replace("$", r"\$")
