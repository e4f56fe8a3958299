"""The commands. Each imports the package's heavy parts only when it runs."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .options import Debug, Out, Studies, with_options
from .terminal import finish, running, show_cache

app = typer.Typer(
    help="Find the states that brain networks pass through in EEG.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_SHARED = ("Reading", "Cleaning", "Space", "Statistics", "Running")


@app.command()
def demo(out: Out = Path("chronnectome-demo"), debug: Debug = False) -> None:
    """Simulate studies with planted answers, analyse them, and compare with the truth."""
    with running(debug) as progress:
        from ..demo import run_demo

        parts = list(run_demo(out, progress))
    show_cache(None)
    for part in parts:
        typer.echo(f"\n{part.outcome}")
        finish(part.run, part.out)


@app.command()
@with_options("Reading")
def inspect(given: dict[str, Any], files: Studies, debug: Debug = False) -> None:
    """Show what is understood of each file, and what would stop an analysis."""
    with running(debug):
        from ..io import read_study
        from ..study.config import read_settings
        from ..study.inspection import inspect_entry
        from ..study.progress import noting

        notes: list[str] = []
        with noting(notes):
            reading, entries = read_settings("inspect", **given)[0].reading, read_study(files)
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
    _analyse("preprocess", given, study, out, debug)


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


@app.command()
@with_options("Brain states", *_SHARED)
def brainstates(given: dict[str, Any], study: Studies, out: Out, debug: Debug = False) -> None:
    """Find hidden states and their durations, with a hidden semi-Markov model."""
    _analyse("brainstates", given, study, out, debug)


@app.command()
@with_options("Seizure risk", "Reading", "Cleaning", "Space", "Running")
def seizure(given: dict[str, Any], study: Studies, out: Out, debug: Debug = False) -> None:
    """Give each day of intracranial monitoring a risk, tested on days that the model never saw.

    Of the cleaning, it only marks bad stretches and notches the mains, unless options ask for more.
    """
    _analyse("seizure", given, study, out, debug)


@app.command()
def cache(
    clear: Annotated[bool, typer.Option("--clear", help="Empty it.")] = False,
    folder: Annotated[
        Path | None, typer.Option("--cache", help="Its folder, if not the usual.")
    ] = None,
) -> None:
    """Show where the stages of earlier runs are kept, and their size."""
    from ..study.cache import clear_cache

    if clear:
        clear_cache(folder)
    show_cache(folder)


def _analyse(name: str, given: dict[str, Any], paths: list[Path], out: Path, debug: bool) -> None:
    with running(debug) as progress:
        from ..pipeline import run_study

        run = run_study(name, paths, out, progress=progress, **given)
    show_cache(run.settings.cache)
    finish(run, out)
