"""The commands. Each imports the package's heavy parts only when it runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from ..errors import ChronnectomeError
from .options import Debug, Out, Studies, study_settings, with_options
from .terminal import finish, running

if TYPE_CHECKING:
    from ..io import Study

app = typer.Typer(
    help="Find the states that brain networks pass through in EEG.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.command()
def demo(out: Out = Path("chronnectome-demo"), debug: Debug = False) -> None:
    """Simulate a study with planted states, analyse it, and compare with the truth."""
    with running(debug) as progress:
        from ..report.metastates import write_metastates
        from ..study.demo import NETWORKS, run_demo

        result = run_demo(out, progress)
        write_metastates(result.run, out, progress)
    typer.echo(
        f"Planted {len(NETWORKS)} states and found {result.n_states}; "
        f"{result.accuracy:.1%} of the samples got their true state."
    )
    finish(result.run.recordings, result.run.notes, out)


@app.command()
@with_options("Reading")
def inspect(given: dict[str, Any], files: Studies, debug: Debug = False) -> None:
    """Show what is understood of each file, and what would stop an analysis."""
    with running(debug):
        from ..study.inspection import inspect_entry

        reading, (entries, notes) = study_settings(given).reading, _read(files)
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
        from ..study.preprocess import run_preprocess

        settings, (entries, notes) = study_settings(given | {"space": "sensors"}), _read(study)
        _check_output(out, study, "study.csv")
        recordings = run_preprocess(entries, settings, out, progress)
        write_preprocess(recordings, settings, out, progress)
    finish(recordings, notes, out)


@app.command()
@with_options("Reading", "Cleaning", "Sources", "Statistics", "Running")
def metastates(
    given: dict[str, Any],
    study: Studies,
    out: Out,
    bands: Annotated[
        str | None,
        Option(help="delta,theta,alpha,beta1,beta2 by default; also gamma, or edges such as 8-12."),
    ] = None,
    methods: Annotated[
        str | None,
        Option(help="louvain (default), leiden, kmedoids, walktrap, spectral, hdbscan, or all."),
    ] = None,
    n_clusters: Annotated[str, Option(help="For kmedoids: a number, or auto.")] = "3",
    max_windows: Annotated[int, Option(help="The largest graph.")] = 16384,
    surrogates: Annotated[int, Option(help="Surrogate studies to test against; 19 or more.")] = 0,
    amplitude_adjusted: Annotated[
        bool, Option(help="Surrogates keep each channel's values.")
    ] = False,
    splits: Annotated[
        int, Option(help="Splits of the subjects for the stability; 0 for none.")
    ] = 10,
    model: Annotated[
        list[Path] | None,
        Option(help="Measure against saved states; may be repeated.", metavar="FILE"),
    ] = None,
    debug: Debug = False,
) -> None:
    """Find the connectivity patterns that recur, label every sample, and measure the dynamics."""
    with running(debug) as progress:
        from ..report.metastates import write_metastates
        from ..study.metastates import run_metastates
        from ..study.saved_models import load_model, space_of
        from ..study.settings import MetaStateSettings

        lists: dict[str, Any] = {"bands": bands, "methods": methods}
        lists = {name: _items(text) for name, text in lists.items() if text is not None}
        if model and lists:
            raise ChronnectomeError("A --model has its own band and method. Leave those out.")
        if model and "forward" not in given:
            given.setdefault("space", space_of(load_model(model[0])))
        analysis = MetaStateSettings(
            **lists,
            n_clusters=int(n_clusters) if n_clusters.isdecimal() else n_clusters,
            max_windows=max_windows,
            splits=splits,
            surrogates=surrogates,
            amplitude_adjusted=amplitude_adjusted,
            models=tuple(map(str, model or ())),
        )
        settings, (entries, notes) = study_settings(given), _read(study)
        _check_output(out, study, "metrics.csv")
        run = run_metastates(entries, settings, analysis, progress)
        run.notes[:0] = notes
        write_metastates(run, out, progress)
    finish(run.recordings, run.notes, out, run.complete)


def _read(paths: list[Path]) -> tuple["Study", list[str]]:
    from ..io import read_study
    from ..study.progress import noting

    notes: list[str] = []
    with noting(notes):
        return read_study(paths), notes


def _check_output(out: Path, inputs: list[Path], table: str) -> None:
    from ..study.output import OutputFolder

    OutputFolder(out).check_writable(inputs, [table, "recordings.csv"])


def _items(text: str) -> tuple[str, ...]:
    return tuple(item.strip() for item in text.split(",") if item.strip())
