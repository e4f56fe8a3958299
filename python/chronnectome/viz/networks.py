"""States as networks and as matrices."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ..checks import Floats
from ..sources import is_regions
from ..sources.cortex import template_cortex
from .style import new_figure, plain, state_colour

_STRONGEST = 0.05
_PER_ROW = 4
_MOST_NAMES = 32
# The middle of a head in MNE's head frame, in metres.
_CENTRE = np.array([0, 0.015, 0.04])


def plot_states(
    states: Floats, channels: Sequence[str], positions: Floats, occupancy: Floats, measure: str
) -> Figure:
    """Each of the (state, edge) `states` as its strongest 5% of edges, above its matrix.

    Desikan-Killiany regions lie on a glass brain. Other nodes lie on a scalp map if all have
    `positions` (channels, 3), and on a ring if not.
    """
    n = len(channels)
    on_scalp = bool(np.isfinite(positions).all() and positions.any(axis=1).all())
    angles = 2 * np.pi * np.arange(n) / n
    places = _flatten(positions) if on_scalp else np.c_[np.sin(angles), np.cos(angles)]
    order = np.lexsort((places[:, 0], -np.round(places[:, 1] * 2.5))) if on_scalp else np.arange(n)
    names = [plain(name) for name in channels]
    named = np.arange(0, n, -(-n // _MOST_NAMES))
    centres = _region_centres(channels)
    if centres is not None:
        order = np.lexsort((-centres[:, 1], centres[:, 0] > 0))

    rows = -(-len(states) // _PER_ROW)
    columns = -(-len(states) // rows)
    figure = new_figure(2.8 * columns + 0.8, 5.6 * rows)
    grid, matrices = figure.add_gridspec(2 * rows, columns), []
    pairs = np.column_stack(np.triu_indices(n, 1))
    for k, edges in enumerate(states):
        row, column = divmod(k, columns)
        axes = figure.add_subplot(grid[2 * row, column])
        strongest = np.argsort(edges)[-int(np.ceil(_STRONGEST * len(edges))) :]
        widths = np.linspace(0.5, 1, len(strongest)) * min(2.6, 60 / n)
        lines = list(places[pairs[strongest]])
        if centres is not None:
            _draw_glass_brain(axes, centres, pairs[strongest], state_colour(k))
        else:
            axes.add_collection(LineCollection(lines, colors=state_colour(k), linewidths=widths))
            _draw_nodes(axes, places, {i: names[i] for i in named.tolist()}, on_scalp)
        axes.set_title(f"State {k} ({occupancy[k]:.0%})", color=state_colour(k), weight="bold")

        matrix = np.full((n, n), np.nan)
        matrix[tuple(pairs.T)] = matrix[tuple(pairs.T[::-1])] = edges
        matrices.append(figure.add_subplot(grid[2 * row + 1, column]))
        image = matrices[-1].imshow(
            matrix[np.ix_(order, order)], vmin=states.min(), vmax=states.max()
        )
        if centres is not None:
            left = np.sum(centres[:, 0] <= 0)
            middles = [left / 2, (left + n) / 2]
            halves = ["Left, front to back", "Right, front to back"]
            matrices[-1].set_xticks(middles, halves, size=7)
            matrices[-1].set_yticks(middles, halves, size=7, rotation=90, va="center")
            matrices[-1].tick_params(length=0)
            continue
        matrices[-1].set_xticks(named, [names[i] for i in order[named]], rotation=90, size=6)
        matrices[-1].set_yticks(named, [names[i] for i in order[named]], size=6)
    figure.colorbar(image, ax=matrices[:columns], label=f"Mean {measure}", shrink=0.8)
    return figure


def _region_centres(channels: Sequence[str]) -> Floats | None:
    """In millimetres, if the channels are the template's regions."""
    if not is_regions(channels) or not set(channels) <= set((cortex := template_cortex()).names):
        return None
    return 1000 * cortex.centres()[[cortex.names.index(name) for name in channels]]


def _draw_glass_brain(axes: Axes, centres: Floats, edges: np.ndarray, colour: str) -> None:
    """Seen from above, with the nose up. A node grows with its number of edges."""
    from nilearn.plotting.glass_brain import plot_brain_schematics

    plot_brain_schematics(axes, "z", alpha=0.45)
    lines = list(centres[edges][:, :, :2])
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.9, alpha=0.7, zorder=150))
    sizes = 3 + 2 * np.bincount(edges.ravel(), minlength=len(centres))
    axes.scatter(centres[:, 0], centres[:, 1], sizes, color="#333333", linewidths=0, zorder=200)
    for x, side in ((-70, "L"), (70, "R")):
        axes.text(x, 60, side, ha="center")
    axes.set(xlim=(-80, 80), ylim=(-112, 78), aspect="equal")
    axes.set_axis_off()


def _flatten(positions: Floats) -> Floats:
    """Seen from above, with the angle from the vertex as the radius."""
    x, y, z = (positions - _CENTRE).T
    radius, azimuth = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    return np.c_[np.cos(azimuth), np.sin(azimuth)] * radius[:, None] / max(radius.max(), np.pi / 2)


def _draw_nodes(axes: Axes, places: Floats, names: dict[int, str], on_scalp: bool) -> None:
    if on_scalp:
        axes.add_patch(Circle((0, 0), 1.18, fill=False, color="#666666"))
        axes.plot([-0.12, 0, 0.12], [1.175, 1.3, 1.175], color="#666666", linewidth=1)
    axes.plot(*places.T, "o", color="#333333", markersize=min(3, 120 / len(places)))
    for i, name in names.items():
        axes.text(places[i, 0], places[i, 1] + 0.06, name, ha="center", size=6.5)
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.22, 1.33), aspect="equal")
    axes.set_axis_off()
