"""The one loop over a study's recordings: read, clean, align. A recording fails alone."""

import hashlib
import pickle
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import pandas as pd

from ..checks import listed
from ..connectivity.channels import channel_ranges
from ..errors import ChronnectomeError, warn
from ..io import Entry, Study, read_entry, source_files
from ..io.files import writing
from ..io.recordings import CLEANED, is_cleaned
from ..io.signal import Signal, as_signal
from ..preprocessing import QualityRecord, clean_recording, describe_cleaning, read_overrides
from ..sources import read_head, to_regions, why_not_sources
from .progress import Progress, noting
from .settings import StudySettings, as_table

# A recording with fewer of the study's usual channels fails, rather than shrink everyone's network.
_FEWEST_USUAL_CHANNELS = 0.75


@dataclass
class Recording:
    """What became of one entry of a study. `failure` is empty if it could be analysed."""

    entry: Entry
    failure: str = ""
    notes: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)
    quality: QualityRecord | None = None
    cleaning: str = ""
    start: float | None = None
    seconds: float = 0.0

    def label(self, table: pd.DataFrame, keys: dict[str, str]) -> pd.DataFrame:
        """`table` between this recording's identity and the study table's further columns."""
        names = ("recording", "subject", "condition", "group")
        front = {name: getattr(self.entry, name) for name in names} | keys
        return self.with_extra(pd.DataFrame(front, index=table.index).join(table))

    def with_extra(self, table: pd.DataFrame) -> pd.DataFrame:
        extra = {f"study_{k}" if k in table else k: v for k, v in self.entry.extra.items()}
        return table.join(pd.DataFrame(extra, index=table.index))

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Keep the block's warnings and its error as this recording's own."""
        try:
            with noting(self.notes):
                yield
        except ChronnectomeError as error:
            name = self.entry.file.name
            self.failure = str(error) if name in str(error) else f"{name}: {error}"
        except Exception as error:
            self.failure = f"{self.entry.file.name}: {type(error).__name__}: {error}"


def component_overrides(study: Study, settings: StudySettings) -> dict[str, list[int]]:
    overrides = read_overrides(settings.components) if settings.components else {}
    if unknown := sorted(overrides.keys() - {entry.recording for entry in study}):
        raise ChronnectomeError(
            f"{settings.components} names {listed(unknown)}, which the study lacks."
        )
    return overrides


def cleaned(
    recording: Recording, settings: StudySettings, overrides: dict[str, list[int]]
) -> mne.io.BaseRaw:
    """Read and clean one recording, and note what was done to it."""
    entry = recording.entry
    raw = read_entry(entry, **as_table(settings.reading))
    for path in source_files(entry.file):
        with path.open("rb") as file:
            recording.checksums[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
    if is_cleaned(raw):
        if entry.start is not None or entry.stop is not None or entry.annotation:
            raise ChronnectomeError(
                f"{entry.file.name} is cleaned and cut already. Cut the original."
            )
        recording.start, recording.cleaning = 0.0, raw.info["description"].removeprefix(CLEANED)
        return raw
    # Refuse before the slow steps.
    if settings.space == "sources" and not settings.forward and (why := why_not_sources(raw.info)):
        raise ChronnectomeError(why)
    clean, recording.quality = clean_recording(
        raw,
        settings.cleaning,
        start=entry.start,
        stop=entry.stop,
        annotation=entry.annotation,
        remove_components=overrides.get(entry.recording),
        random_state=settings.seed,
    )
    recording.start = clean.first_time - raw.first_time
    recording.cleaning = describe_cleaning(settings.cleaning)
    return clean


def require_one(recordings: list[Recording]) -> None:
    if all(recording.failure for recording in recordings):
        reasons = [f"{r.entry.recording}: {r.failure}" for r in recordings[:3]]
        raise ChronnectomeError("\n".join(["No recording could be analysed.", *reasons]))


class Signals(Sequence[Signal]):
    """The usable recordings' signals, on shared channels and at one rate. They wait on disk."""

    def __init__(
        self,
        study: Study,
        settings: StudySettings,
        scratch: Path,
        progress: Progress,
        adapt: Callable[[Signal], Signal],
    ):
        self.recordings = [Recording(entry) for entry in study]
        self._scratch = scratch
        overrides = component_overrides(study, settings)
        head = (
            read_head(settings.forward, settings.labels)
            if settings.forward and settings.labels
            else ()
        )
        headers: dict[str, Signal] = {}
        step = progress("Reading and cleaning", len(self.recordings))
        for recording in self.recordings:
            with recording.attempt():
                raw = cleaned(recording, settings, overrides)
                signal = as_signal(to_regions(raw, *head) if settings.space == "sources" else raw)
                signal = adapt(signal)
                channel_ranges(signal.stretches, signal.channels)
            if not recording.failure:
                with writing(scratch / recording.entry.recording) as temporary:
                    temporary.write_bytes(pickle.dumps(signal))
                headers[recording.entry.recording] = replace(signal, stretches=[])
                recording.seconds = sum(s.shape[1] for s in signal.stretches) / signal.sfreq
            step()

        self.channels = self._shared_channels({k: h.channels for k, h in headers.items()})
        self.headers = kept = [headers[recording.entry.recording] for recording in self.usable]
        self.sfreq, self.lowpass = min(h.sfreq for h in kept), min(h.lowpass for h in kept)
        if any(h.sfreq != self.sfreq for h in kept):
            warn(f"The recordings' rates differ, so all are analysed at {self.sfreq:g} Hz.")

    def _shared_channels(self, channels: dict[str, list[str]]) -> list[str]:
        counts = Counter(name for names in channels.values() for name in names)
        usual = [name for name, count in counts.items() if count > len(channels) / 2]
        for recording in self.recordings:
            own = channels.get(recording.entry.recording, usual)
            missing = [name for name in usual if name not in own]
            if len(missing) > (1 - _FEWEST_USUAL_CHANNELS) * len(usual):
                recording.failure = (
                    f"{recording.entry.file.name} lacks {listed(missing)}, which most of the "
                    "recordings have. Analyse it separately."
                )
                recording.seconds = 0.0
        self.usable = [recording for recording in self.recordings if not recording.failure]
        require_one(self.recordings)

        kept = Counter(name for r in self.usable for name in channels[r.entry.recording])
        shared = [name for name, count in kept.items() if count == len(self.usable)]
        if len(shared) < 3:
            raise ChronnectomeError(
                "The recordings share fewer than 3 channel names. Analyse each montage separately."
            )
        if dropped := [name for name in kept if name not in shared]:
            warn(f"Channel {listed(dropped)} is not in every recording, and was left out of all.")
        return shared

    def __len__(self) -> int:
        return len(self.usable)

    def __getitem__(self, index: Any) -> Any:
        stored = pickle.loads((self._scratch / self.usable[index].entry.recording).read_bytes())
        return stored.narrowed(self.channels, self.sfreq)

    def baseline(self, wanted: str | None, notes: list[str]) -> str:
        """The condition that the others are compared with, and a note if it is not the wanted."""
        wanted = wanted or self.recordings[0].entry.condition
        if wanted in {recording.entry.condition for recording in self.usable}:
            return wanted
        instead = self.usable[0].entry.condition
        notes.append(f"No recording of {wanted} could be analysed, so the baseline is {instead}.")
        return instead


@contextmanager
def prepared(
    study: Study,
    settings: StudySettings,
    progress: Progress,
    adapt: Callable[[Signal], Signal] = lambda signal: signal,
) -> Iterator[Signals]:
    """The study's signals, in a private scratch folder that lasts as long as the block."""
    with TemporaryDirectory(prefix="chronnectome-") as scratch:
        yield Signals(study, settings, Path(scratch), progress, adapt)
