"""The cleaning in words."""

from .filters import FILTER_SECONDS, NOTCH_HALF_WIDTH
from .ica import CORRELATION_THRESHOLD
from .settings import CleaningSettings
from .span import ARTEFACT_RATIO


def describe_cleaning(settings: CleaningSettings) -> str:
    """Sentences for a methods paragraph, on the steps that `settings` switches on."""
    s = settings
    mains = "the mains (50 or 60 Hz, where detected)" if s.mains == "auto" else f"{s.mains} Hz"
    filters = [
        s.highpass and f"high-passed at {s.highpass:g} Hz",
        s.lowpass and f"low-passed at {s.lowpass:g} Hz (or 90% of the Nyquist rate if lower)",
        s.mains != "off" and f"notched ±{NOTCH_HALF_WIDTH} Hz around {mains} and its harmonics",
    ]
    bad_channels = {
        "interpolate": "Flat and noisy channels were interpolated by spherical splines, or dropped "
        "where positions were lacking.",
        "drop": "Flat and noisy channels were dropped.",
    }
    reference = {
        "auto": "Referential scalp channels were re-referenced to their average.",
        "average": "Each type of channel was re-referenced to its own average.",
        "keep": "The recording's own reference was kept.",
    }
    span = {
        "cleanest": f"The cleanest continuous {s.seconds:g} s of each recording were kept.",
        "first": f"The first {s.seconds:g} s of each recording were kept.",
        "all": "Each recording was kept whole.",
    }
    sentences = [
        "Stretches that were annotated as bad, flat on all channels or not finite were left out."
        if s.mark_bad
        else "Samples that were not finite were left out.",
        any(filters)
        and f"Each continuous stretch was {', '.join(f for f in filters if f)}, with zero-phase "
        f"Hamming FIR filters {FILTER_SECONDS} s long.",
        s.resample and f"The signal was resampled to {s.resample:g} Hz.",
        bad_channels.get(s.bad_channels),
        s.recording_reference and f"The reference, {s.recording_reference}, was added back.",
        reference[s.reference],
        s.ica == "auto"
        and "Scalp channels were decomposed by extended Infomax ICA (Picard) into as many "
        "components as their rank. Components that ICLabel took for eye, muscle, heart, line or "
        f"channel noise with a probability above {s.ica_threshold:g} were removed; without "
        "electrode positions, those that correlated with an EOG or ECG channel above "
        f"{CORRELATION_THRESHOLD}.",
        span[s.span],
        s.mark_artefacts
        and "Half-second windows were left out where a scalp channel's RMS exceeded both "
        f"{ARTEFACT_RATIO} times its median and 50 µV outside 6–14 Hz, or both that ratio and "
        "20 µV above 30 Hz.",
    ]
    return " ".join(sentence for sentence in sentences if sentence)
