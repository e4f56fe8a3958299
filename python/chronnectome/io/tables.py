"""Users' tables, as text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import ChronnectomeError, warn
from .encodings import as_utf8


def is_study_table(path: Path) -> bool:
    """A text file is a study's table, not a recording, if it has a column `file`."""
    if path.suffix.lower() not in (".csv", ".tsv", ".txt") or not path.is_file():
        return path.suffix.lower() == ".xlsx"
    with path.open("rb") as file:
        head = file.read(8192).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").lower()
    # A title such as "File,rest.edf" above numbers does not count.
    has_column = re.search(rb"(^|[\r\n,;\t|])[ \"]*file[ \"]*($|[\r\n,;\t|])", head)
    last_lines = b"".join(head.splitlines()[-3:])
    return bool(has_column) and len(re.findall(rb"\d", last_lines)) < 10 * len(
        re.findall(rb"[a-z]", last_lines)
    )


def read_table(path: str | PathLike[str], key: str = "recording") -> pd.DataFrame:
    """The rows below the first line that has a column `key`, indexed by line number."""
    if not (path := Path(path)).is_file():
        raise ChronnectomeError(f"There is no file {path}.")
    for reader in readings(path):
        rows = dict(enumerate(([cell.strip() for cell in row] for row in reader), 1))
        top = next((n for n, row in rows.items() if key in map(str.lower, row)), None)
        if top is not None:
            break
    else:
        raise ChronnectomeError(f"{path.name} has no column '{key}'. Add a header that names it.")

    header = rows[top]
    names = [name.lower() for name in header if name]
    if len(set(names)) < len(names):
        raise ChronnectomeError(f"{path.name} has two columns of one name. Rename one.")
    records = {}
    for line, row in rows.items():
        if line <= top or not any(row) or row == header or row[0].startswith("#"):
            continue
        if any(row[len(header) :]) or any(
            c for name, c in zip(header, row, strict=False) if not name
        ):
            raise ChronnectomeError(f"{path.name}, line {line}, has a value with no column name.")
        if any(header[len(row) :]):
            warn(f"{path.name}, line {line}, is short. Its last columns are taken as empty.")
        # A leading apostrophe only keeps spreadsheets from running the text.
        records[line] = {
            n: re.sub(r"^'(?=[=+@-])", "", c) for n, c in zip(header, row, strict=False)
        }
    columns = [name for name in header if name]
    return pd.DataFrame(list(records.values()), list(records), columns).fillna("")


def readings(path: Path, delimiters: str = ",;\t|") -> Iterator[Iterable[Iterable[Any]]]:
    """The file's rows, for each sheet or each delimiter that it might have."""
    if path.suffix.lower() != ".xlsx":
        text = as_utf8(path).decode()
        for delimiter in delimiters:
            yield csv.reader(
                io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
            )
        return
    from openpyxl import load_workbook

    try:
        book = load_workbook(path, data_only=True)
    except Exception as error:
        raise ChronnectomeError(f"{path.name} is not a readable workbook: {error}") from error
    for sheet in book:
        yield ([_shown(cell) for cell in row] for row in sheet.iter_rows())


def _shown(cell: Any) -> str:
    """A cell as the sheet shows it, so that subject 007 stays 007."""
    if isinstance(cell.value, int) and re.fullmatch("0+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))
    return "" if cell.value is None else str(cell.value).removesuffix(" 00:00:00")
