"""Studies: which recordings there are, and whose they are."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import mne
import pandas as pd

from ..errors import ChronnectomeError
from .recordings import RECORDING_SUFFIXES, read_recording
from .tables import TABLE_SUFFIXES, read_table

_TEXTS = ("subject", "condition", "group", "annotation")
_NUMBERS = ("sfreq", "start", "stop")


@dataclass(frozen=True)
class Entry:
    """One recording of a study. `recording` is unique, and safe as a file name."""

    recording: str
    file: Path
    subject: str = ""
    condition: str = ""
    group: str = ""
    sfreq: float | None = None
    start: float | None = None
    stop: float | None = None
    annotation: str | None = None
    extra: dict[str, str] = field(default_factory=dict)


class Study(tuple[Entry, ...]):
    """A sequence of entries."""

    @property
    def table(self) -> pd.DataFrame:
        fields = pd.DataFrame(map(asdict, self))
        return fields.join(pd.DataFrame(list(fields.pop("extra"))), rsuffix="_study")

    def __repr__(self) -> str:
        return f"<Study | {len(self)} recordings of {len({e.subject for e in self})} subjects>"


def read_study(path: str | Path | Iterable[str | Path]) -> Study:
    """A study from a table (CSV or TSV), a folder, a recording, or a list of them.

    A table has a column ``file``, relative to the table, and may have ``subject``, ``condition``,
    ``group``, ``sfreq``, ``start`` and ``stop`` in seconds, and ``annotation``.
    Other columns are carried along.
    """
    paths = [path] if isinstance(path, str | Path) else list(path)
    entries: dict[str, Entry] = {}
    for entry in (entry for one in paths for entry in _entries(Path(one))):
        stem = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", entry.recording))[:60]
        name, copy = stem, 1
        while name.casefold() in entries:
            copy += 1
            name = f"{stem}-{copy}"
        entries[name.casefold()] = replace(entry, recording=name, subject=entry.subject or name)
    if not entries:
        raise ChronnectomeError(f"There are no recordings in {', '.join(map(str, paths))}.")
    return Study(entries.values())


def read_entry(entry: Entry, sfreq: float | None = None, montage: object = None) -> mne.io.BaseRaw:
    """The whole file of an entry."""
    return read_recording(entry.file, entry.sfreq or sfreq, montage)


def _entries(path: Path) -> Iterator[Entry]:
    if path.is_dir():
        for file in sorted(path.iterdir()):
            if file.suffix.lower() in RECORDING_SUFFIXES and not file.name.startswith("."):
                yield Entry(file.stem, file)
    elif path.suffix.lower() not in TABLE_SUFFIXES:
        yield Entry(path.stem, path)
    else:
        table = read_table(path, "file")
        known = {
            name: name.lower() for name in table if name.lower() in ("file", *_TEXTS, *_NUMBERS)
        }
        for line, row in table.rename(columns=known).iterrows():
            yield _entry(row.to_dict(), path.parent, f"{path.name}, line {line}")


def _entry(row: dict[str, str], folder: Path, where: str) -> Entry:
    if not row["file"]:
        raise ChronnectomeError(f"{where}, names no file.")
    file = folder / row.pop("file").replace("\\", "/")
    values: dict[str, Any] = {name: text for name in _TEXTS if (text := row.pop(name, ""))}
    for name in _NUMBERS:
        text = row.pop(name, "")
        if text.lower() in ("", "na", "n/a", "nan"):
            continue
        # 1,000 could be one or a thousand.
        if not re.fullmatch(r"\+?(\d+\.?\d*|\.\d+|\d+,(?!\d{3}$)\d+)([eE][+-]?\d+)?", text):
            raise ChronnectomeError(f"{where}: {name} is '{text}'. Write a number such as 12.5.")
        values[name] = float(text.replace(",", "."))
    return Entry(file.stem, file, extra=row, **values)
