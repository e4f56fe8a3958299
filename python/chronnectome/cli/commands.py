"""The commands. Each imports the package's heavy parts only when it runs."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from .terminal import finish, running

app = typer.Typer(
    help="Find the states that brain networks pass through in EEG.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

Out = Annotated[Path, Option(help="The folder for the results.", metavar="DIR")]
Debug = Annotated[bool, Option("--debug", help="Show the traceback of an error.")]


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
def metastates(
    study: Annotated[list[Path], Argument(help="Recordings, a folder of them, or a study table.")],
    out: Out,
    bands: Annotated[
        str, Option(help="Any of these, gamma, or edges such as 8-12.")
    ] = "delta,theta,alpha,beta1,beta2",
    methods: Annotated[str, Option(help="The community detector.")] = "louvain",
    space: Annotated[str, Option(help="This version needs 'sensors'.")] = "sources",
    ica: Annotated[str, Option(help="auto removes artefact components; none does not.")] = "auto",
    span: Annotated[str, Option(help="The part to keep: cleanest, first or all.")] = "cleanest",
    seconds: Annotated[float, Option(help="The length of the span.")] = 60,
    mains: Annotated[str, Option(help="The notch: auto, 50, 60 or off.")] = "auto",
    reference: Annotated[str, Option(help="auto, average or keep.")] = "auto",
    sfreq: Annotated[float | None, Option(help="The rate of a file that states none.")] = None,
    resample: Annotated[float | None, Option(help="Analyse at this rate, in Hz.")] = None,
    montage: Annotated[str | None, Option(help="An MNE montage's name, or a file.")] = None,
    components: Annotated[str | None, Option(help="An edited components.csv.")] = None,
    max_windows: Annotated[int, Option(help="The largest graph.")] = 16384,
    seed: Annotated[int, Option(help="The same seed gives the same result.")] = 0,
    threads: Annotated[int | None, Option(help="Every core by default.")] = None,
    debug: Debug = False,
) -> None:
    """Find the connectivity patterns that recur, label every sample, and measure the dynamics."""
    with running(debug) as progress:
        from ..io import read_study
        from ..preprocessing import CleaningSettings
        from ..report.metastates import write_metastates
        from ..study.metastates import run_metastates
        from ..study.output import OutputFolder
        from ..study.progress import noting
        from ..study.settings import MetaStateSettings, ReadingSettings, StudySettings

        cleaning = CleaningSettings(
            ica=ica, span=span, seconds=seconds, mains=mains, reference=reference, resample=resample
        )
        settings = StudySettings(
            space, seed, threads, components, ReadingSettings(sfreq, montage), cleaning=cleaning
        )
        analysis = MetaStateSettings(_items(bands), _items(methods), max_windows=max_windows)
        notes: list[str] = []
        with noting(notes):
            entries = read_study(study)
        OutputFolder(out).check_writable()
        run = run_metastates(entries, settings, analysis, progress)
        run.notes[:0] = notes
        write_metastates(run, out, progress)
    finish(run.recordings, run.notes, out, run.complete)


def _items(text: str) -> tuple[str, ...]:
    return tuple(item.strip() for item in text.split(",") if item.strip())
