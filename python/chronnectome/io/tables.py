"""Users' tables, as text."""

import codecs
import csv
import io
import re
from os import PathLike
from pathlib import Path

import pandas as pd

from ..errors import ChronnectomeError, warn

TABLE_SUFFIXES = (".csv", ".tsv")


def read_table(path: str | PathLike[str], key: str = "recording") -> pd.DataFrame:
    """The rows below the first line that has a column `key`, indexed by line number."""
    if not (path := Path(path)).is_file():
        raise ChronnectomeError(f"There is no file {path}.")
    text = _decode(path)
    for delimiter in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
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


def _decode(path: Path) -> str:
    data = path.read_bytes()
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding).rstrip("\x1a\0")
    except UnicodeDecodeError:
        warn(f"{path.name} is not Unicode, and was read as Windows-1252. Check accented names.")
        return data.decode("cp1252", errors="replace")
