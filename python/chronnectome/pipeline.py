"""A whole run, from a study's files to its output folder, as the commands make it."""

from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any

from .checks import one_of
from .errors import ChronnectomeError
from .io import Study, read_study
from .report.folder import ReportFolder
from .runtime import threads
from .study.cache import CacheError, stages_folder, trim_cache
from .study.cluster import connected
from .study.config import read_settings
from .study.executors import LocalCores, executing
from .study.progress import Progress, noting, silent
from .study.settings import ANALYSES

_ALWAYS_WRITTEN = ("report.html", "recordings.csv", "settings.toml", "provenance.json")


def run_study(
    analysis: str,
    study: Any,
    out: str | Path,
    config: str | Path | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Any:
    """Do what the command of that name does, and return its results.

    Parameters
    ----------
    analysis : {"preprocess", "metastates", "metabands", "brainstates", "seizure"}
    study : Study, or what `read_study` takes
    out : path
        The folder for the results.
    config : path, optional
        A TOML file of settings, such as a run's ``settings.toml``.
    progress : callable
        Called with each stage's name and number of steps. It returns what to call at each step.
    **options
        The command's options, such as ``bands=["theta", "alpha"]`` or ``space="sensors"``. They
        win over `config`. ``scheduler`` is a Dask address or a `dask.distributed.Client`.

    Returns
    -------
    Run
        Its ``recordings`` say which failed and why, and its ``notes`` hold the warnings. Its
        tables, such as ``metrics`` and ``statistics``, are pandas frames.
    """
    one_of(analysis, "analysis", ["preprocess", *ANALYSES])
    notes: list[str] = []
    with noting(notes):
        settings, own = read_settings(analysis, config, **options)
        entries = study if isinstance(study, Study) else read_study(study)
    analyse = import_module(f"chronnectome.study.{analysis}").analyse
    with ExitStack() as stack:
        stack.enter_context(threads(settings.threads))
        folder = ReportFolder(out, progress)
        tables = ["study.csv"] if analysis == "preprocess" else ["metrics.csv"]
        given = [study] if isinstance(study, str | Path) else study
        paths = [Path(getattr(one, "file", one)) for one in (*entries, *given)]
        folder.check_writable([*_ALWAYS_WRITTEN, *tables], paths)
        cache = stages_folder(settings.cache)
        cluster = settings.scheduler and stack.enter_context(connected(settings.scheduler, cache))
        stack.enter_context(executing(cluster or LocalCores()))
        try:
            with noting(notes):
                run = analyse(entries, settings, own, progress)
            run.notes.extend(notes)
            if not folder.is_current(run.key):
                with folder.replacing(run.key), noting([]):
                    import_module(f"chronnectome.report.{analysis}").write(run, folder)
        except CacheError as error:
            raise ChronnectomeError(str(error)) from error
    trim_cache(settings.cache, settings.cache_size)
    return run
