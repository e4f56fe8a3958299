"""What the cleaning did to one recording."""

from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch

from ..checks import listed
from ..preprocessing.quality import Component, QualityRecord

_GREY, _BLUE, _VERMILION = "#8c8c8c", "#0072b2", "#d55e00"
_WIDTH, _HEIGHT, _ROW_HEIGHT, _MAPS_PER_ROW = 9.0, 2.5, 1.15, 10


def plot_quality(record: QualityRecord) -> Figure:
    """The spectrum before and after cleaning, the span kept and the components removed."""
    rows = ceil(len(record.removed) / _MAPS_PER_ROW)
    height = _HEIGHT + rows * _ROW_HEIGHT
    figure = Figure(figsize=(_WIDTH, height))

    # Placed in inches from the top left, since a layout engine would draw everything twice.
    def axes(left: float, top: float, wide: float, high: float) -> Axes:
        return figure.add_axes(
            (left / _WIDTH, 1 - (top + high) / height, wide / _WIDTH, high / height)
        )

    _spectra(axes(0.7, 0.3, 3.3, 1.7), record)
    _timeline(axes(4.5, 0.3, 4.3, 0.4), record)
    figure.text(0.5, 1 - 1.3 / height, _notes(record), va="top", size=8, parse_math=False)
    if rows:
        _maps(axes(0.2, _HEIGHT, 8.6, rows * _ROW_HEIGHT), record.removed, rows)
    return figure


def _finish(ax: Axes, title: str, xlabel: str) -> None:
    ax.set_title(title, loc="left", size=9, y=1)
    ax.set_xlabel(xlabel, size=8)
    ax.tick_params(labelsize=8)
    ax.locator_params(nbins=6)
    ax.spines[["top", "right"]].set_visible(False)


def _spectra(ax: Axes, record: QualityRecord) -> None:
    top, levels = min(100, record.before.frequencies[-1]), []
    for (frequencies, power), label, colour, width in (
        (record.before, "before", _GREY, 2),
        (record.after, "after", _BLUE, 1),
    ):
        shown = (frequencies > 0) & (frequencies <= top)
        levels.append(10 * np.log10(1e12 * power[shown] + 1e-30))
        ax.plot(frequencies[shown], levels[-1], color=colour, linewidth=width, label=label)
    ax.set(xlim=(0, top), ylim=(levels[0].min() - 15, max(map(np.max, levels)) + 5))
    ax.set_ylabel("dB re 1 µV²/Hz", size=8)
    ax.legend(loc="upper right", fontsize=8, frameon=False)
    _finish(ax, "Spectrum of the median channel", "Frequency (Hz)")


def _timeline(ax: Axes, record: QualityRecord) -> None:
    handles = []
    for runs, label, colour, extent in (
        (np.array([record.span]), "kept", _BLUE, (0, 0.55)),
        (record.bad_stretches, "not signal", "black", (0.6, 0.4)),
        (record.artefacts, "artefact", _VERMILION, (0.6, 0.4)),
    ):
        # The outline keeps a brief stretch visible in a long recording.
        ax.broken_barh([(a, b - a) for a, b in runs], extent, color=colour, linewidth=0.5)
        handles.append(Patch(color=colour, label=label))
    ax.set(xlim=(0, record.duration), ylim=(0, 1), yticks=[], facecolor="#f2f2f2")
    ax.spines["left"].set_visible(False)
    style = {"fontsize": 8, "frameon": False, "handlelength": 0.8, "borderaxespad": 0}
    ax.legend(handles=handles, ncols=3, loc="lower right", bbox_to_anchor=(1, 1), **style)
    _finish(ax, "Recording", "Time (s)")


def _notes(record: QualityRecord) -> str:
    chooser = "the user's choice" if record.overridden else record.labelled_by
    ica = f"{len(record.removed)} of {len(record.components)} components removed, by {chooser}"
    lines = [
        f"Kept: {record.span[0]:.1f} to {record.span[1]:.1f} s, "
        f"of which {record.seconds_bad:.1f} s are marked bad",
        f"Mains: {record.mains:g} Hz" if record.mains else "Mains: no notch",
        f"Interpolated: {listed(record.interpolated, 6) or 'none'}",
        f"Dropped: {listed(record.dropped, 6) or 'none'}",
        f"Reference: {record.reference}",
        f"ICA: {ica if record.components else 'not run'}",
    ]
    return "\n".join(lines)


def _maps(ax: Axes, components: list[Component], rows: int) -> None:
    """All maps share one axes, in inches, because each new axes takes milliseconds."""
    ax.set_axis_off()
    radius = 0.35
    for i, component in enumerate(components):
        row, column = divmod(i, _MAPS_PER_ROW)
        x, y = 0.86 * (column + 0.5), -(row * _ROW_HEIGHT + 0.45)
        values = np.asarray(component.map)
        if values.ndim == 2:
            box = (x - radius, x + radius, y - radius, y + radius)
            ax.imshow(values, "RdBu_r", vmin=-1, vmax=1, origin="lower", extent=box, aspect="auto")
            ax.add_artist(Circle((x, y), radius - 0.01, fill=False, linewidth=1.2))
            ax.plot(x + np.array([-0.05, 0, 0.05]), y + radius + np.array([0, 0.06, 0]), "k", lw=1)
        else:
            across = x + np.linspace(-radius, radius, len(values))
            ax.vlines(across, y, y + radius * values / np.abs(values).max(), _BLUE)
        text = f"{component.number}: {component.label}\n{component.probability:.2f}"
        ax.text(x, y - radius - 0.04, text, ha="center", va="top", size=7)
    ax.set(xlim=(0, 0.86 * _MAPS_PER_ROW), ylim=(-rows * _ROW_HEIGHT, 0))
