"""Settings from a command's defaults, a TOML file and the options given, in rising priority."""

import tomllib
from dataclasses import fields, is_dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

import numpy as np

from ..errors import ChronnectomeError
from ..io.encodings import as_utf8
from .settings import ANALYSES, DEFAULTS, FILES, StudySettings

_WORDS = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}


def read_settings(
    command: str, config: str | Path | None = None, **options: Any
) -> tuple[StudySettings, Any]:
    """The shared settings of a command, and its own (None if it has none), fully checked.

    `options` are named as in `settings.toml`, without their tables. A list may be text with commas.
    """
    shared, table = DEFAULTS.get(command, StudySettings()), read_config(config) if config else {}
    options = {name: value for name, value in options.items() if value is not None}
    if "model" in options and options.keys() & {"bands", "methods"}:
        raise ChronnectomeError("A --model has its own band and method. Leave those out.")
    own = {name: table.pop(name, {}) for name in ANALYSES}
    analysis: Any = ANALYSES[command]() if command in ANALYSES else None
    known = _all_names(shared) + _all_names(analysis)
    for name in options.keys() - set(known):
        raise ChronnectomeError(f"{command} has no setting {name}.{_suggest(name, known)}")
    shared = _updated(shared, table, options)
    analysis = analysis and _updated(analysis, own[command], options)
    if getattr(analysis, "model", ()) and not (shared.forward or "space" in table | options):
        from .saved_models import load_model, space_of

        shared = replace(shared, space=space_of(load_model(analysis.model[0])))
    return shared, analysis


def read_config(path: str | Path) -> dict[str, Any]:
    """A checked TOML file. Files that it names are taken from its own folder."""
    path = Path(path)
    if not path.is_file():
        raise ChronnectomeError(f"There is no file {path}.")
    try:
        table = tomllib.loads(as_utf8(path).decode())
        return _checked(
            table,
            _schema(StudySettings) | {k: _schema(v) for k, v in ANALYSES.items()},
            path.parent,
        )
    except (tomllib.TOMLDecodeError, ChronnectomeError) as error:
        raise ChronnectomeError(f"{path.name}: {error}") from error


def _schema(kind: Any) -> dict[str, Any]:
    return {f.name: _schema(f.type) if is_dataclass(f.type) else f.type for f in fields(kind)}


def _checked(
    table: dict[str, Any], schema: dict[str, Any], folder: Path, whole: Any = None
) -> dict[str, Any]:
    whole, checked = whole or schema, {}
    for name, value in table.items():
        if name not in schema:
            raise ChronnectomeError(
                f"'{name}' is not a setting here.{_whereabouts(name, schema, whole)}"
            )
        if not isinstance(schema[name], dict):
            checked[name] = _anchored(name, _converted(name, value, schema[name]), folder)
        elif isinstance(value, dict):
            checked[name] = _checked(value, schema[name], folder, whole)
        else:
            raise ChronnectomeError(f"{name} is a table. Write [{name}] above its settings.")
    return checked


def _whereabouts(name: str, schema: dict[str, Any], whole: dict[str, Any]) -> str:
    tables = {key: own for key, own in whole.items() if isinstance(own, dict)}
    if homes := [f"[{key}]" for key, own in tables.items() if name in own]:
        return f" It belongs under {' or '.join(homes)}."
    if name in whole:
        return " It belongs at the top of the file, above the tables."
    return _suggest(name, list(schema)) or _suggest(
        name, [*whole, *(n for own in tables.values() for n in own)]
    )


def _suggest(name: str, known: list[str]) -> str:
    close = get_close_matches(name.lower(), known, 1)
    return f" Did you mean '{close[0]}'?" if close else ""


def _all_names(settings: Any) -> list[str]:
    if not is_dataclass(settings):
        return []
    return [n for f in fields(settings) for n in _all_names(getattr(settings, f.name)) or [f.name]]


def _updated(settings: Any, table: dict[str, Any], options: dict[str, Any]) -> Any:
    changes = {}
    for field in fields(settings):
        name = field.name
        if is_dataclass(field.type):
            changes[name] = _updated(getattr(settings, name), table.get(name, {}), options)
        elif name in options:
            changes[name] = _anchored(name, _converted(name, options[name], field.type), Path())
        elif name in table:
            changes[name] = table[name]
    return replace(settings, **changes)


def _converted(name: str, value: Any, kind: Any) -> Any:
    """`value` as the annotated `kind`."""
    if kind is Any:
        return value
    if get_origin(kind) is tuple:
        item, second = get_args(kind)
        if isinstance(value, str):
            value = value.replace("-" if second is not ... else ",", ",").split(",")
            value = [part.strip() for part in value if part.strip()]
        items = value if isinstance(value, list | tuple | range) else [value]
        return tuple(_converted(name, one, item) for one in items)
    kinds = [
        k for k in (get_args(kind) if isinstance(kind, UnionType) else [kind]) if k is not NoneType
    ]
    value = str(value) if isinstance(value, Path) else value
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, range) and value.step == 1:
        value = f"{value.start}-{value.stop - 1}"
    for one in kinds:
        if type(value) is one or (type(value) is int and one in (float, str)):
            return one(value)
        if isinstance(value, str) and one in (int, float):
            try:
                return one(value)
            except ValueError:
                continue
    raise ChronnectomeError(
        f"{name} must be {' or '.join(_WORDS[k] for k in kinds)}, not {value!r}."
    )


def _anchored(name: str, value: Any, folder: Path) -> Any:
    """Files by their full paths, so that `settings.toml` works from any folder."""
    if name not in (*FILES, "cache") or value is None:
        return value
    if isinstance(value, tuple):
        return tuple(_anchored(name, one, folder) for one in value)
    is_file = name != "montage" or (folder / value).is_file()
    return str((folder / value).absolute()) if is_file else value
