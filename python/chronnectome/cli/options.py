"""The options that the commands share, and the settings that they make."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from ..study.settings import StudySettings

Studies = Annotated[list[Path], Argument(help="Recordings, a folder, a BIDS root or a table.")]
Out = Annotated[Path, Option(help="The folder for the results.", metavar="DIR")]
Debug = Annotated[bool, Option("--debug", help="Show the traceback of an error.")]

# Each option's type and help. One that is not given keeps the default of its settings class.
_GROUPS: dict[str, dict[str, tuple[type, str]]] = {
    "Reading": {
        "sfreq": (float, "The rate in Hz of a file that states none."),
        "montage": (str, "An MNE montage's name, or a file of positions."),
        "unit": (str, "Of text and arrays: uV (default), mV, V or nV."),
    },
    "Cleaning": {
        "ica": (str, "auto (default) removes artefact components; none does not."),
        "components": (str, "An edited components.csv, to choose what ICA removes."),
        "span": (str, "The part to keep: cleanest (default), first or all."),
        "seconds": (float, "The length of the span; 60 by default."),
        "highpass": (float, "In Hz; 1 by default, 0 for none."),
        "lowpass": (float, "In Hz; 70 by default, 0 for none."),
        "mains": (str, "The notch: auto (default), 50, 60 or off."),
        "bad_channels": (str, "interpolate (default), drop or keep."),
        "reference": (str, "auto (default), average or keep."),
        "recording_reference": (str, "An electrode such as Cz, to add back as a channel."),
        "mark_artefacts": (bool, "Leave out artefacts that remain in the span (default)."),
        "resample": (float, "Analyse at this rate, in Hz."),
    },
    "Sources": {
        "space": (str, "sources (default) or sensors."),
        "forward": (str, "Your own MNE forward model, with --labels."),
        "labels": (str, "A folder of .label files, one for each region."),
    },
    "Statistics": {
        "baseline": (str, "The condition to compare with; the table's first by default."),
        "family": (str, "The tests corrected together: metric (default) or state."),
        "correction": (str, "fdr (default) or max-statistic."),
    },
    "Running": {
        "seed": (int, "The same seed gives the same result; 0 by default."),
        "threads": (int, "Every core by default."),
    },
}


def with_options(*groups: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add these groups to a command, which receives those that were given as `given`."""
    shared = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, Option(help=text, rich_help_panel=group)],
        )
        for group in groups
        for name, (kind, text) in _GROUPS[group].items()
    ]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def call(**arguments: Any) -> None:
            values = {option.name: arguments.pop(option.name) for option in shared}
            command({name: v for name, v in values.items() if v is not None}, **arguments)

        own = list(inspect.signature(command).parameters.values())[1:]
        call.__signature__ = inspect.Signature(own + shared)  # type: ignore[attr-defined]
        call.__annotations__ = {option.name: option.annotation for option in own + shared}
        return call

    return decorate


def study_settings(given: dict[str, Any]) -> "StudySettings":
    from ..preprocessing import CleaningSettings
    from ..study.settings import ReadingSettings, StatisticsSettings, StudySettings

    def build(kind: Any, **parts: Any) -> Any:
        return kind(**{f.name: given[f.name] for f in fields(kind) if f.name in given}, **parts)

    return build(
        StudySettings,
        reading=build(ReadingSettings),
        cleaning=build(CleaningSettings),
        statistics=build(StatisticsSettings),
    )
