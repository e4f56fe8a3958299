"""Standard names, types and positions from the labels that acquisition systems write."""

import re
from functools import cache
from pathlib import Path

import mne

from ..checks import listed
from ..errors import ChronnectomeError, warn

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_AUXILIARY = {
    "ecg": r"\b(ecg|ekg)",
    "eog": r"\b[hvlr]?eog",
    "emg": r"\bemg",
    "stim": r"^(status|trig|sti\b|marker|event)",
    "misc": r"^(pol|dc|sao2|spo2|resp|pulse|temp|photic)(\b|\d)|^(eeg )?[am][12]($|[- .])",
}
_NEUTRAL_REFERENCES = {"", "ref", "le", "av", "avg", "a1", "a2", "m1", "m2"}


@cache
def _template() -> mne.channels.DigMontage:
    return mne.channels.make_standard_montage("colin27_1005")


def standardise_channels(raw: mne.io.BaseRaw, montage: object = None) -> None:
    """Rename, retype and place the channels of `raw`, in place."""
    types = {
        name: kind
        for name, old in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        if old == "eeg" and (kind := _auxiliary_type(name))
    }
    raw.set_channel_types(types, on_unit_change="ignore")
    eeg = [raw.ch_names[i] for i in mne.pick_types(raw.info, eeg=True, exclude=())]
    names = _standard_names(eeg)
    if twice := sorted({n for n in names.values() if list(names.values()).count(n) > 1}):
        raise ChronnectomeError(f"More than one channel is electrode {listed(twice)}. Drop one.")
    raw.rename_channels(names)
    # Beside a scalp montage, a few unknown labels are other sensors rather than electrodes.
    unknown = [name for name in eeg if name not in names]
    if unknown and len(names) > len(unknown) and montage is None and not raw.get_montage():
        warn(
            f"Channel {listed(unknown)} is no standard electrode, and is left out of the networks."
        )
        raw.set_channel_types(dict.fromkeys(unknown, "misc"), on_unit_change="ignore")
    if montage is not None:
        _place(raw, montage)
    elif names and not raw.get_montage():
        raw.set_montage(_template(), on_missing="ignore")


def _auxiliary_type(label: str) -> str | None:
    return next((k for k, form in _AUXILIARY.items() if re.search(form, label.lower())), None)


def _standard_names(labels: list[str]) -> dict[str, str]:
    """The 10-05 name of each label that has one. Bipolar channels have none."""
    known = {name.lower(): _OLD_NAMES.get(name, name) for name in _template().ch_names}
    parts = {label: re.sub(r"^eeg[ _-]*", "", label.lower()).partition("-") for label in labels}
    sites = {label: (site.strip(". "), ref.strip(". ")) for label, (site, _, ref) in parts.items()}
    references = {ref for site, ref in sites.values() if site in known}
    allowed = references if len(references) == 1 else _NEUTRAL_REFERENCES
    return {label: known[s] for label, (s, ref) in sites.items() if s in known and ref in allowed}


def _place(raw: mne.io.BaseRaw, montage: object) -> None:
    try:
        if isinstance(montage, str | Path) and Path(montage).is_file():
            montage = mne.channels.read_custom_montage(montage)
        raw.set_montage(montage, match_case=False)
    except (ValueError, TypeError) as error:
        raise ChronnectomeError(f"The montage does not fit: {error}") from error
