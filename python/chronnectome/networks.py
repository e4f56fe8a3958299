"""States as labelled networks: what meta-states and meta-bands share."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from .checks import Floats, Integers


def community_means(nodes: Floats, labels: Integers) -> Floats:
    """Each community's mean network, as (state, edge). Noise is in none."""
    means = [nodes[labels == k].mean(axis=0, dtype=float) for k in range(labels.max() + 1)]
    return np.array(means, np.float32).reshape(-1, nodes.shape[1])


def labelled_states(states: Floats, channels: Sequence[str]) -> xr.DataArray:
    """(state, edge) values, with the `first` and `second` channel of each edge."""
    first, second = np.array(channels)[np.array(np.triu_indices(len(channels), 1))]
    coords = {"state": np.arange(len(states)), "first": ("edge", first), "second": ("edge", second)}
    return xr.DataArray(states, coords, ("state", "edge"))
