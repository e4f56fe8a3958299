"""The settings of the cleaning."""

from dataclasses import dataclass

from ..checks import one_of, positive_number
from ..errors import ChronnectomeError


@dataclass(frozen=True)
class CleaningSettings:
    """How a recording is cleaned, in the order of the steps.

    Parameters
    ----------
    mark_bad : bool
        Keep BAD annotations, breaks and flat stretches out of every step. Samples that are not
        finite are always kept out.
    highpass, lowpass : float
        The band-pass edges in Hz; 0 switches an edge off. `lowpass` is lowered to 90% of the
        Nyquist rate if need be.
    mains : {"auto", "50", "60", "off"}
        The frequency to notch, with its harmonics. "auto" notches the one that shows a peak.
    resample : float, optional
        The rate of the result in Hz.
    bad_channels : {"interpolate", "drop", "keep"}
        What becomes of flat and noisy channels. One that cannot be interpolated is dropped.
        "keep" looks for none, and drops only those that are marked bad or mostly not finite.
    recording_reference : str, optional
        The scalp electrode that the others were recorded against, to add back as a channel.
    reference : {"auto", "average", "keep"}
        "auto" averages scalp channels, and leaves bipolar chains and intracranial contacts as
        they are. "average" also refers each type of contact to its own average.
    ica : {"auto", "none"}
        Whether to remove artefact components.
    ica_threshold : float
        The ICLabel probability above which an artefact component is removed.
    span : {"cleanest", "first", "all"}
        Which part of the recording, or of its condition, to keep.
    seconds : float
        The length of the cleanest or first span.
    mark_artefacts : bool
        Mark the artefacts that are left in the span as bad.
    """

    mark_bad: bool = True
    highpass: float = 1.0
    lowpass: float = 70.0
    mains: str = "auto"
    resample: float | None = None
    bad_channels: str = "interpolate"
    recording_reference: str | None = None
    reference: str = "auto"
    ica: str = "auto"
    ica_threshold: float = 0.8
    span: str = "cleanest"
    seconds: float = 60.0
    mark_artefacts: bool = True

    def __post_init__(self) -> None:
        if self.mains in (50, 60):
            object.__setattr__(self, "mains", str(int(self.mains)))
        one_of(self.mains, "mains", ("auto", "50", "60", "off"))
        one_of(self.bad_channels, "bad_channels", ("interpolate", "drop", "keep"))
        one_of(self.reference, "reference", ("auto", "average", "keep"))
        one_of(self.ica, "ica", ("auto", "none"))
        one_of(self.span, "span", ("cleanest", "first", "all"))
        one_of(self.mark_bad, "mark_bad", (True, False))
        one_of(self.mark_artefacts, "mark_artefacts", (True, False))
        for name, edge in (("highpass", self.highpass), ("lowpass", self.lowpass)):
            if edge != 0:
                positive_number(edge, f"Unless it is 0 for none, {name}")
        if 0 < self.lowpass <= self.highpass:
            raise ChronnectomeError(
                f"highpass ({self.highpass} Hz) must be below lowpass ({self.lowpass} Hz)."
            )
        if self.resample is not None:
            positive_number(self.resample, "resample")
        if positive_number(self.seconds, "seconds") < 1:
            raise ChronnectomeError(f"seconds must be at least 1, not {self.seconds}.")
        if positive_number(self.ica_threshold, "ica_threshold") > 1:
            raise ChronnectomeError(f"ica_threshold must be at most 1, not {self.ica_threshold}.")
        if not isinstance(self.recording_reference, str | None):
            raise ChronnectomeError(
                f"recording_reference must be a name such as Cz, not {self.recording_reference!r}."
            )
