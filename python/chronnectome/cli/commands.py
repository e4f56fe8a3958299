"""The commands. Each imports the package's heavy parts only when it runs."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from ..errors import ChronnectomeError
from .options import Debug, Out, Studies, with_options
from .terminal import finish, running

if TYPE_CHECKING:
    from ..io import Study

app = typer.Typer(
    help="Find the states that brain networks pass through in EEG.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_SHARED = ("Reading", "Cleaning", "Sources", "Statistics", "Running")


@app.command()
def demo(out: Out = Path("chronnectome-demo"), debug: Debug = False) -> None:
    """Simulate studies with planted answers, analyse them, and compare with the truth."""
    with running(debug) as progress:
        from ..demo import run_demo

        parts = list(run_demo(out, progress))
    for part in parts:
        typer.echo(f"\n{part.outcome}")
        finish(part.run, part.out)


@app.command()
@with_options("Reading")
def inspect(given: dict[str, Any], files: Studies, debug: Debug = False) -> None:
    """Show what is understood of each file, and what would stop an analysis."""
    with running(debug):
        from ..study.config import read_settings
        from ..study.inspection import inspect_entry

        reading, (entries, notes) = read_settings("inspect", **given)[0].reading, _read(files)
    usable = True
    for entry in entries:
        lines, ok = inspect_entry(entry, reading)
        typer.echo("\n  ".join([str(entry.file), *lines]))
        usable &= ok
    for note in notes:
        typer.echo(f"Warning: {note}", err=True)
    raise typer.Exit(0 if usable else 1)


@app.command()
@with_options("Reading", "Cleaning", "Running")
def preprocess(given: dict[str, Any], study: Studies, out: Out, debug: Debug = False) -> None:
    """Clean recordings, and save them with a study table that the analyses take as it is."""
    with running(debug) as progress:
        from ..report.preprocess import write_preprocess
        from ..study.config import read_settings
        from ..study.preprocess import run_preprocess

        (settings, _), (entries, notes) = read_settings("preprocess", **given), _read(study)
        _check_output(out, study, "study.csv")
        run = run_preprocess(entries, settings, out, progress)
        run.notes[:0] = notes
        write_preprocess(run, out, progress)
    finish(run, out)


@app.command()
@with_options("Meta-states", *_SHARED)
def metastates(given: dict[str, Any], study: Studies, out: Out, debug: Debug = False) -> None:
    """Find the connectivity patterns that recur, label every sample, and measure the dynamics."""
    _analyse("metastates", given, study, out, debug)


@app.command()
@with_options("Meta-bands", *_SHARED)
def metabands(given: dict[str, Any], study: Studies, out: Out, debug: Debug = False) -> None:
    """Find the ranges of frequency that share one network, and compare conditions."""
    _analyse("metabands", given, study, out, debug)


def _analyse(name: str, given: dict[str, Any], paths: list[Path], out: Path, debug: bool) -> None:
    """`study.NAME.run_NAME`, and then `report.NAME.write_NAME`."""
    with running(debug) as progress:
        from ..study.config import read_settings

        if "model" in given and given.keys() & {"bands", "methods"}:
            raise ChronnectomeError("A --model has its own band and method. Leave those out.")
        (settings, analysis), (study, notes) = read_settings(name, **given), _read(paths)
        _check_output(out, paths, "metrics.csv")
        analyse, write = (
            getattr(import_module(f"chronnectome.{folder}.{name}"), f"{verb}_{name}")
            for folder, verb in (("study", "run"), ("report", "write"))
        )
        run = analyse(study, settings, analysis, progress)
        run.notes[:0] = notes
        write(run, out, progress)
    finish(run, out)


def _read(paths: list[Path]) -> tuple["Study", list[str]]:
    from ..io import read_study
    from ..study.progress import noting

    notes: list[str] = []
    with noting(notes):
        return read_study(paths), notes


def _check_output(out: Path, inputs: list[Path], table: str) -> None:
    from ..study.output import OutputFolder

    OutputFolder(out).check_writable(inputs, [table, "recordings.csv"])
