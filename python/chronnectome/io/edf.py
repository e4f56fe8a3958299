"""EDF and BDF, with what MNE's reader leaves out: lengths, units, rates and gaps."""

import re
from collections import Counter
from pathlib import Path

import mne
import numpy as np

from ..checks import listed
from ..errors import ChronnectomeError, warn
from ..limits import check_recording_size
from .assembly import volts_per_unit, with_gaps
from .channels import auxiliary_type


class _Header:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            fixed = file.read(256)
            try:
                self.n_records, n = (
                    int(fixed[236:244].strip(b"\0 ")),
                    int(fixed[252:256].strip(b"\0 ")),
                )
                self.record_seconds = float(fixed[244:252].strip(b"\0 "))
                text = file.read(256 * max(n, 0)).decode("latin-1")

                def column(offset: int, width: int) -> list[str]:
                    cells = (text[n * offset + i * width :][:width] for i in range(n))
                    return [cell.strip("\0 ") for cell in cells]

                self.labels, self.units = column(0, 16), column(96, 8)
                self.samples = [int(cell) for cell in column(216, 8)]
            except ValueError:
                raise ChronnectomeError("its header is cut short, or is not EDF or BDF.") from None
        self.size, self.width = 256 * (n + 1), 3 if fixed[0] == 255 else 2
        self.may_have_gaps = fixed[195:197] == b"+D"
        self.record_bytes = self.width * sum(self.samples)
        self.signals = [
            i for i, name in enumerate(self.labels) if not name.endswith("DF Annotations")
        ]


def read_edf(path: Path) -> mne.io.BaseRaw:
    header = _Header(path)
    if not header.signals or header.record_bytes <= 0:
        raise ChronnectomeError("it holds only annotations, and no signal.")
    present = (path.stat().st_size - header.size) // header.record_bytes
    if present < max(header.n_records, 1):
        raise ChronnectomeError(
            f"it is truncated: the header claims {header.n_records} data records, and the file "
            f"holds {present}. Copy or export it again."
        )

    eeg = [i for i in header.signals if not auxiliary_type(header.labels[i])] or header.signals
    counts = Counter(header.samples[i] for i in eeg)
    rate = max(counts, key=lambda samples: (counts[samples], samples))
    # MNE brings every channel up to the fastest, so faster ones are not read at all.
    kept = [i for i in header.signals if header.samples[i] <= rate]
    faster = [header.labels[i] for i in header.signals if i not in kept]
    check_recording_size(len(kept), rate * present)
    read = mne.io.read_raw_bdf if header.width == 3 else mne.io.read_raw_edf
    with path.open("rb") as file:
        try:
            raw = read(file, exclude=faster, preload=True)
        except Exception:
            # The standard asks for UTF-8 annotations, and older systems write Latin-1.
            file.seek(0)
            raw = read(file, exclude=faster, preload=True, encoding="latin1")

    names = dict(zip(kept, raw.ch_names, strict=True))
    if other := [header.labels[i] for i in eeg if header.samples[i] != rate]:
        warn(f"Channel {listed(other)} has another rate than the EEG, and is left out of it.")
    slow = [name for i, name in names.items() if header.samples[i] < rate]
    raw.set_channel_types(dict.fromkeys(slow, "misc"), on_unit_change="ignore")
    _mend_units(raw, {names[i]: header.units[i] for i in eeg if header.samples[i] == rate})
    if header.may_have_gaps:
        return _restore_gaps(raw, path, header, present)
    return raw


def _mend_units(raw: mne.io.BaseRaw, units: dict[str, str]) -> None:
    """MNE takes any unit but the exact spellings of µV and mV for volts."""
    odd = {
        name: unit for name, unit in units.items() if unit not in ("uV", "µV", "\x83\xcaV", "mV")
    }
    for name, unit in odd.items():
        raw[name] = raw.get_data(name) * (volts_per_unit(unit) or 1e-6)
    if unknown := [name for name, unit in odd.items() if not volts_per_unit(unit)]:
        warn(f"Channel {listed(unknown)} states no known unit, and was read as microvolts.")


def _restore_gaps(raw: mne.io.BaseRaw, path: Path, header: _Header, count: int) -> mne.io.BaseRaw:
    """Each record of an EDF+D file begins its annotations with its own start time."""
    clock = next(i for i in range(len(header.labels)) if i not in header.signals)
    start = header.width * sum(header.samples[:clock])
    records = np.memmap(path, "u1", "r", header.size, (count, header.record_bytes))
    texts = records[:, start : start + header.width * header.samples[clock]]
    onsets = np.array([float(re.split(b"[\x14\x15]", text.tobytes())[0]) for text in texts])
    firsts = np.rint((onsets - onsets[0]) * raw.info["sfreq"]).astype(int)
    places = (firsts[:, None] + np.arange(raw.n_times // count)).ravel()
    if places[-1] == raw.n_times - 1:
        return raw
    # MNE has dropped the annotations that lie past the joined length.
    import edfio

    marks = (edfio.read_bdf if header.width == 3 else edfio.read_edf)(path).annotations
    raw = with_gaps(raw, places)
    for mark in marks:
        raw.annotations.append(mark.onset, mark.duration or 0, mark.text)
    return raw
