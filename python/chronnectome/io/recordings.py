"""Recordings from files."""

import warnings
from pathlib import Path

import mne

from ..errors import ChronnectomeError, warn
from .channels import standardise_channels
from .stretches import network_picks

RECORDING_SUFFIXES = (".edf", ".bdf", ".vhdr", ".set", ".fif")
_COMPANIONS = {".vhdr": (".vmrk", ".eeg"), ".set": (".fdt",)}


def read_recording(
    path: str | Path, sfreq: float | None = None, montage: object = None
) -> mne.io.BaseRaw:
    """Read an EDF, BDF, BrainVision, EEGLAB or FIF file.

    Parameters
    ----------
    path : path
    sfreq : float, optional
        The rate in Hz of a file that states none. It never overrides a stated rate.
    montage : str, path or DigMontage, optional
        Electrode positions by channel name. The default is MNE's 10-05 template.

    Returns
    -------
    mne.io.Raw
        With standard names and positions; auxiliary channels have their own types.
    """
    path = Path(path)
    if not path.is_file():
        raise ChronnectomeError(f"There is no file {path}.")
    if path.suffix.lower() not in RECORDING_SUFFIXES:
        raise ChronnectomeError(
            f"{path.name} is not in a known format. Save it as {', '.join(RECORDING_SUFFIXES)}."
        )
    try:
        with mne.use_log_level("warning"), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            _require_continuous(path)
            raw = mne.io.read_raw(path, preload=True)
    except Exception as error:
        raise ChronnectomeError(f"{path.name} cannot be read: {error}") from error
    if any("does not match the file size" in str(warning.message) for warning in caught):
        warn(f"{path.name} has another length than its header says; {raw.duration:g} s were read.")
    if sfreq is not None and sfreq != raw.info["sfreq"]:
        warn(f"{path.name} states its rate, {raw.info['sfreq']:g} Hz, so sfreq is ignored.")
    raw.info["subject_info"] = None
    try:
        with mne.use_log_level("error"):
            standardise_channels(raw, montage)
    except ChronnectomeError as error:
        raise ChronnectomeError(f"{path.name}: {error}") from error
    if not len(network_picks(raw.info)):
        raise ChronnectomeError(f"{path.name} holds no EEG signal.")
    return raw


def source_files(path: Path) -> list[Path]:
    """A recording's file and its companions."""
    companions = (path.with_suffix(suffix) for suffix in _COMPANIONS.get(path.suffix.lower(), ()))
    return [path, *(companion for companion in companions if companion.is_file())]


def _require_continuous(path: Path) -> None:
    """MNE would join the records of an EDF+D file across their gaps."""
    import edfio

    with path.open("rb") as file:
        kind = file.read(197)[192:]
    read = edfio.read_bdf if kind == b"BDF+D" else edfio.read_edf
    if kind in (b"EDF+D", b"BDF+D") and not read(path).is_continuous:
        raise ValueError("it has gaps in time. Export each part as a file of its own.")
