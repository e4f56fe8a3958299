"""The commands' options. They are the settings of `settings.toml`, by the same names."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Studies = Annotated[list[Path], Argument(help="Recordings, a folder, a BIDS root or a table.")]
Out = Annotated[Path, Option(help="The folder for the results.", metavar="DIR")]
Debug = Annotated[bool, Option("--debug", help="Show the traceback of an error.")]

_DETECTORS = "louvain (default), leiden, kmedoids, walktrap, spectral, hdbscan"
_CLUSTERS = {"n_clusters": (str, "For kmedoids: 3 (default), another number, or auto.")}
_SPLITS = {"splits": (int, "Splits of the subjects for the stability; 10 by default, 0 for none.")}
_SURROGATES = {
    "surrogates": (int, "Stationary surrogate studies to compare with; a verdict takes 19."),
    "amplitude_adjusted": (bool, "Surrogates also keep each channel's values."),
}

# Each option's type, its help, and any spellings. One that is not given keeps its default.
_GROUPS: dict[str, dict[str, tuple[Any, ...]]] = {
    "Meta-states": {
        "bands": (
            str,
            "delta,theta,alpha,beta1,beta2 by default; also gamma, or edges as in 8-12.",
        ),
        "methods": (str, f"Any of {_DETECTORS}; or all."),
        **_CLUSTERS,
        "max_windows": (int, "The largest graph; 16384 by default."),
        **_SURROGATES,
        **_SPLITS,
        "model": (list[Path], "Measure against these saved states. It may be repeated."),
    },
    "Meta-bands": {
        "method": (str, f"One of {_DETECTORS}.", "--methods", "--method"),
        **_CLUSTERS,
        "frequency_range": (str, "In Hz; 1-70 by default."),
        "epoch_seconds": (float, "The length of an epoch; 5 by default."),
        "overlap": (float, "The share that epochs have in common; 0 by default."),
        "log": (bool, "Correlate log power, as the authors' code does."),
        "absolute": (bool, "Drop each epoch's sign, as the authors' code does."),
        "separate_states": (bool, "Measure each condition against its own states. This is biased."),
        **_SPLITS,
    },
    "Brain states": {
        "states": (str, "Their number (5 by default), or a range to choose from, such as 2-8."),
        "emission": (
            str,
            "Of envelopes: full (default) or diagonal. Of the signal: autoregressive.",
        ),
        "duration": (str, "lognormal (default), normal or geometric."),
        "band": (str, "The envelopes' band; 4-30 by default."),
        "rate": (
            float,
            "The model's rate in Hz: 40 for envelopes and 100 for the signal by default.",
        ),
        "n_components": (int, "The most principal components of the envelopes; 40 by default."),
        "max_duration": (int, "The longest visit, in samples at the model's rate; 200 by default."),
        "order": (int, "The lags of an autoregression; 3 by default."),
        "fibre_counts": (list[Path], "A connectome's fibre counts. Repeat it for more subjects."),
        "fibre_lengths": (list[Path], "Its fibre lengths, in millimetres."),
        "link_share": (float, "The share of its links to keep; 0.35 by default."),
        "widen_lags": (int, "Lags added on either side of each link's own; 0 by default."),
        **_SURROGATES,
    },
    "Seizure risk": {
        "bands": (
            str,
            "delta,theta,alpha,beta,low_gamma,high_gamma by default, or edges as in 8-12.",
        ),
        "methods": (str, "Any of diffusion (default), hyperbolic and svm; or all."),
        "protocols": (str, "Any of days and forecast (the default), and segments, which leaks."),
        "contacts": (
            str,
            "Use only these, as in G1,G2,G5. A column contacts names each patient's.",
        ),
        "segment_seconds": (float, "The length of a segment; 20 by default."),
        "refits": (int, "Permutations that repeat the evaluation, for an exact chance level."),
        "n_dimensions": (int, "Of the diffusion map; 2 by default."),
        "order_by": (str, "Keep the eigenvalues of highest magnitude (default) or value."),
        "n_references": (int, "Interictal segments to align to; 21 by default, 1 as published."),
        "decisive": (bool, "Count only outlying votes."),
        "decisive_limits": (str, "Count only votes with B beyond these; 0.23,6 as published."),
    },
    "Reading": {
        "sfreq": (float, "The rate in Hz of a file that states none."),
        "montage": (str, "An MNE montage's name, or a file of positions."),
        "unit": (str, "Of text and arrays: uV (default), mV, V or nV."),
        "intracranial": (bool, "Take the channels for contacts; the default of seizure."),
    },
    "Cleaning": {
        "ica": (str, "auto (default) removes artefact components; none does not."),
        "components": (Path, "An edited components.csv, to choose what ICA removes."),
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
    "Space": {
        "space": (str, "sources (the default of metastates) or sensors (of the others)."),
        "forward": (Path, "Your own MNE forward model, with --labels."),
        "labels": (Path, "A folder of .label files, one for each region."),
    },
    "Statistics": {
        "baseline": (str, "The condition to compare with; the table's first by default."),
        "family": (str, "The tests corrected together: metric (default) or state."),
        "correction": (str, "fdr (default) or max-statistic."),
    },
    "Running": {
        "config": (Path, "A TOML file of settings, such as a run's settings.toml. Options win."),
        "seed": (int, "The same seed gives the same result; 0 by default."),
        "threads": (int, "Every core by default."),
        "scheduler": (str, "A Dask scheduler's address, to work on a cluster."),
        "cache": (Path, "Where stages are kept; your user's cache folder by default."),
        "cache_size": (float, "The cache is trimmed to this many GB after a run; 20 by default."),
    },
}


def with_options(*groups: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add these groups to a command, which receives those that were given as `given`."""
    shared = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, Option(*flags, help=text, rich_help_panel=group)],
        )
        for group in groups
        for name, (kind, text, *flags) in _GROUPS[group].items()
    ]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def call(**arguments: Any) -> None:
            values = {option.name: arguments.pop(option.name) for option in shared}
            command({name: v for name, v in values.items() if v not in (None, [])}, **arguments)

        own = list(inspect.signature(command).parameters.values())[1:]
        call.__signature__ = inspect.Signature(own + shared)  # type: ignore[attr-defined]
        call.__annotations__ = {option.name: option.annotation for option in own + shared}
        return call

    return decorate
