"""What was understood of a recording."""

from collections import Counter

import mne
import numpy as np

from ..checks import listed
from .channels import has_position
from .recordings import typical_amplitude
from .stretches import network_picks


def describe_recording(raw: mne.io.BaseRaw) -> list[str]:
    """Lines on the rate, length, channels, positions, amplitude and annotations."""
    info, picks = raw.info, network_picks(raw.info)
    lines = [
        f"{raw.duration:g} s at {info['sfreq']:g} Hz, "
        f"holding {info['highpass']:g}–{info['lowpass']:g} Hz"
    ]
    kinds = np.array(raw.get_channel_types())
    for kind, count in Counter(kinds.tolist()).items():
        lines.append(
            f"{kind} ({count}): {listed(np.array(raw.ch_names)[kinds == kind].tolist(), 64)}"
        )
    placed = has_position(info, picks).sum()
    lines.append(f"positions: {placed} of {len(picks)} network channels")
    lines.append(f"amplitude: {1e6 * typical_amplitude(raw):.3g} µV (the median channel's SD)")
    if info["bads"]:
        lines.append(f"marked bad: {listed(info['bads'], 64)}")
    marks = Counter(raw.annotations.description.tolist())
    lines.append(f"annotations: {listed([f'{text} ({n})' for text, n in marks.items()]) or 'none'}")
    return lines
