"""Naming files, and writing them so that a half-written one is never seen."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import ChronnectomeError


def safe_names(texts: Iterable[str]) -> list[str]:
    """Users' texts as file names that differ even where case does not count."""
    names: dict[str, str] = {}
    for text in texts:
        stem = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", text))[:60]
        name, copy = stem, 1
        while name.casefold() in names:
            copy += 1
            name = f"{stem}-{copy}"
        names[name.casefold()] = name
    return list(names.values())


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """A temporary name to write to, which becomes `path` if the block succeeds."""
    temporary = path.with_name(f".{os.getpid()}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise ChronnectomeError(f"Cannot write {path}: {error.strerror or error}.") from error
