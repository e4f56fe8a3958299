"""Step 5: one condition out of a long recording."""

from numbers import Real

import mne
import numpy as np

from ..checks import listed
from ..errors import ChronnectomeError, warn
from ..io.stretches import Mask


def condition_times(
    raw: mne.io.BaseRaw, start: float | None, stop: float | None, annotation: str | None
) -> list[tuple[float, float]]:
    """The condition's blocks, in seconds from the recording's first sample."""
    duration = raw.n_times / raw.info["sfreq"]
    for name, value in (("start", start), ("stop", stop)):
        if value is not None and not (isinstance(value, Real) and 0 <= float(value) < np.inf):
            raise ChronnectomeError(f"{name} must be a number of seconds from 0 up, not {value!r}.")
    first, last = start or 0.0, duration if stop is None else stop
    if first >= min(last, duration):
        raise ChronnectomeError(
            f"Nothing lies from {first:g} to {last:g} s in a recording of {duration:g} s. "
            "Check start and stop, which count seconds from its first sample."
        )
    if last > duration + 1 / raw.info["sfreq"]:
        warn(f"stop is {last:g} s, but the recording ends at {duration:g} s.")
    blocks = [(0.0, duration)] if annotation is None else _annotated_blocks(raw, annotation)
    blocks = [(max(a, first), min(b, last, duration)) for a, b in blocks]
    if not (blocks := [(a, b) for a, b in blocks if b > a]):
        raise ChronnectomeError(f"No annotation {annotation!r} lies from {first:g} to {last:g} s.")
    return blocks


def _annotated_blocks(raw: mne.io.BaseRaw, annotation: str) -> list[tuple[float, float]]:
    marks = raw.annotations
    onsets, texts = marks.onset - raw.first_time, [text.strip() for text in marks.description]
    own = np.array([text == str(annotation).strip() for text in texts], bool)
    if not own.any():
        raise ChronnectomeError(
            f"The recording has no annotation {annotation!r}. "
            f"It has {listed([repr(text) for text in sorted(set(texts))]) or 'none'}."
        )
    stops = onsets + marks.duration
    if (instants := own & (marks.duration * raw.info["sfreq"] < 1.5)).any():
        warn(f"Annotation {annotation!r} has no duration, so it is taken to last until the next.")
        events = onsets[[not text.lower().startswith(("bad", "edge")) for text in texts]]
        stops[instants] = [events[events > at].min(initial=np.inf) for at in onsets[instants]]
    return list(zip(onsets[own], stops[own], strict=True))


def condition_mask(blocks: list[tuple[float, float]], sfreq: float, n_samples: int) -> Mask:
    """The samples in the blocks."""
    mask = np.zeros(n_samples, bool)
    for start, stop in blocks:
        mask[round(start * sfreq) : round(stop * sfreq)] = True
    return mask
