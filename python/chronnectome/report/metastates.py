"""The output folder and the report of a meta-states run."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..metastates import MetaStates
from ..study.metastates import Fit, MetaStateRun
from ..study.output import OutputFolder
from ..study.progress import Progress, silent
from ..study.settings import as_table
from ..viz.dynamics import plot_auto_information, plot_transitions
from ..viz.violins import AXIS_LABELS, plot_metrics
from .page import Picture, Section, Table, render
from .recordings import describe_preparation, describe_study, write_recordings
from .statistics import ALPHA, describe_outcome, describe_tests, tests_section

_GLOSSARY = {
    "occupancy": "The share of the time spent in a state.",
    "dwell_time": "How long a visit to a state lasts, on average.",
    "interval": "The mean time from the end of one visit to the start of the next.",
    "visit_rate": "Visits to a state per second.",
    "switching_rate": "Changes of state per second.",
    "transition_entropy": "How hard the next state is to guess from this one. Two states give 0.",
    "lempel_ziv": "How irregular the sequence of labels is: near 1 for random labels.",
    "leap_size": "How much the network changes between the two samples of a switch.",
    "speed": "How far the scores move from one sample to the next.",
    "acceleration": "How much that movement changes from one sample to the next.",
    "attraction": "How closely the network resembles its best state.",
    "dominance": "How far the best state's score lies above the mean of the others.",
}


def write_metastates(run: MetaStateRun, out: str | Path, progress: Progress = silent) -> None:
    """Write the tables, models, segmentations, figures and `report.html` to the folder `out`."""
    folder = OutputFolder(Path(out))
    step = progress("Writing results", len(run.fits))
    bands = []
    for fit in run.fits:
        fit.model.save(folder.path / "models" / f"{fit.name}.nc")
        for recording, segmentation in zip(fit.recordings, fit.segmentations, strict=True):
            name = f"{recording.entry.recording}.nc"
            segmentation.save(folder.path / "segmentations" / fit.name / name)
        bands.append(_band_section(fit, run.statistics, folder))
        step()
    for name in ("metrics", "transitions", "auto_information"):
        table = pd.concat([getattr(fit, name) for fit in run.fits])
        folder.table(f"{name}.csv", table.drop(columns="note", errors="ignore"))
    folder.table("statistics.csv", run.statistics)
    settings = as_table(run.settings) | {"metastates": as_table(run.analysis)}
    quality = write_recordings(run.recordings, settings, folder, progress)
    sections = [
        _findings(run),
        *bands,
        tests_section(run.statistics),
        _glossary(),
        quality,
        _methods(run),
    ]
    folder.write("report.html", render("Meta-states report", sections))


def _findings(run: MetaStateRun) -> Section:
    rows = [
        {
            "Band": str(fit.model.band_),
            "States": len(fit.model.states_),
            "Occupancy": ", ".join(f"{share:.0%}" for share in fit.model.occupancy_),
            "Dwell time (ms)": ", ".join(
                f"{1000 * mean:.0f}"
                for mean in fit.metrics.query("metric == 'dwell_time'")
                .groupby("state")
                .value.mean()
            ),
            "Modularity": f"{fit.model.modularity_:.3f}",
        }
        for fit in run.fits
    ]
    caption = (
        "States are numbered from 0, the most occupied first, and each band has its own. "
        "Modularity runs from 0, no grouping of the windows, up to 1."
    )
    section = Section(
        "Findings",
        [
            describe_study(run.recordings),
            "A meta-state is a pattern of connectivity that the recordings keep returning to. "
            "Every sample is labelled with the state that its network resembles most.",
            Table(pd.DataFrame(rows), caption),
            "Whether the brain really switches was not tested. Clustering always returns "
            "clusters, and stationary noise with the same spectra can give similar states.",
            describe_outcome(run.statistics),
        ],
    )
    if run.notes:
        section.parts.extend(["Warnings:", run.notes])
    return section


def _band_section(fit: Fit, tests: pd.DataFrame, folder: OutputFolder) -> Section:
    model, example = fit.model, fit.recordings[0].entry.recording
    curves = {
        condition or "all": rows.pivot(index="recording", columns="lag", values="bits")
        for condition, rows in fit.auto_information.groupby("condition", sort=False)
    }
    lags = np.unique(fit.auto_information.lag)
    transitions = fit.transitions.groupby(["state", "next_state"]).probability.mean().unstack()
    own = (tests.band == model.band_.name) & (tests.method == model.method)
    marked = tests[own & (tests.within == "") & (tests.p_corrected < ALPHA)]
    figures = {
        "states": (
            model.plot(),
            "The states. Above, each one's strongest 5% of connections; below, all of them as "
            "mean instantaneous amplitude correlation (IAC). A state keeps its colour throughout.",
        ),
        "scores": (
            fit.segmentations[0].plot(),
            f"The start of the span kept from {example}. Each line is the network's Spearman "
            "correlation with one state; "
            "the ribbon shows the best state, and grey was not analysed.",
        ),
        "metrics": (
            plot_metrics(fit.metrics, marked),
            "The metrics by condition. A point is a subject, and a line joins a subject's "
            "conditions. A star marks a corrected p below 0.05 against the baseline. "
            "“Reading the metrics” defines each one.",
        ),
        "recurrence": (
            fit.recurrence,
            f"How alike the networks at two moments of {example} are. Squares on the diagonal "
            "are stable periods; the marks are the windows' boundaries, at the profile's peaks.",
        ),
        "transitions": (
            plot_transitions(transitions.to_numpy()),
            "Where a visit to the row's state leads next, as a mean probability over recordings.",
        ),
        "auto-information": (
            plot_auto_information(lags, {name: c.to_numpy() for name, c in curves.items()}),
            "How much a label tells about the label some time later. A slow fall means lasting "
            "states, and a bump a rhythm in the switching.",
        ),
    }
    pictures = [
        Picture(folder.figure(f"{fit.name}-{name}", figure), caption)
        for name, (figure, caption) in figures.items()
    ]
    more = Section("Windows, transitions and memory", [*pictures[3:]])
    section = Section(f"Band {model.band_}", [_describe_search(model), *pictures[:3], more])
    missing = fit.metrics[fit.metrics.value.isna()].groupby(["metric", "note"]).size()
    if reasons := [
        f"{metric}: {n} missing, because {why}." for (metric, why), n in missing.items()
    ]:
        section.parts.extend(["Values that are not defined are left empty:", reasons])
    return section


def _describe_search(model: MetaStates) -> str:
    windows, search = model.windows_, model.search_
    text = f"The recordings gave {windows['found']:,} windows of stable connectivity"
    if windows["reduced"] < windows["found"]:
        text += f", merged to {windows['reduced']:,} to bound the graph"
    if windows["used"] < windows["reduced"]:
        text += f", of which {windows['used']:,} were drawn in equal shares"
    sizes = ", ".join(f"{size:,}" for size in np.atleast_1d(search["sizes"]))
    text += f". The states hold {sizes} of them. {search['n_best']} of {search['n_runs']} runs "
    text += "of the search reached this grouping"
    if "agreement" in search:
        text += (
            f"; the others agree with it at a mean adjusted Rand index of {search['agreement']:.2f}"
            " (1 is identical, 0 is chance)"
        )
    return text + "."


def _glossary() -> Section:
    rows = [(AXIS_LABELS[name], name, meaning) for name, meaning in _GLOSSARY.items()]
    caption = (
        "Lempel-Ziv complexity, leap size, speed and acceleration depend on the sampling rate: "
        "compare them only between analyses at one rate."
    )
    frame = pd.DataFrame(rows, columns=["Metric", "In metrics.csv", "Meaning"])
    return Section("Reading the metrics", [Table(frame, caption)])


def _methods(run: MetaStateRun) -> Section:
    model = run.fits[0].model
    bands = ", ".join(dict.fromkeys(str(fit.model.band_) for fit in run.fits))
    text = (
        f"Meta-states (Núñez et al., NeuroImage, 2021) were found among {len(model.channels_)} "
        f"nodes at {model.sfreq_:g} Hz, separately in {bands}. Each band was taken with a 1 s "
        "Hamming FIR filter, run forward and backward, and connectivity was the instantaneous "
        "amplitude correlation with pairwise leakage correction (Tewarie et al., NeuroImage, "
        "2019). Windows were bounded by peaks, at least one cycle apart, in the gradient of the "
        "Spearman recurrence plot summed over one cycle on either side. The windows of all "
        f"recordings (at most {model.max_windows:,}) formed a graph of Spearman correlations, "
        f"which was partitioned by the best of {model.n_runs} Louvain runs (seed "
        f"{model.random_state}) on the asymmetric signed modularity (Rubinov and Sporns, 2011). "
        "A state is the mean of a community's windows. Each sample was assigned to the state it "
        "correlated with most, after dropping states that held under 0.5% of the samples."
    )
    for fit in run.fits:
        found, reduced, used = (fit.model.windows_[n] for n in ("found", "reduced", "used"))
        if reduced < found:
            text += f" In {fit.model.band_.name}, windows were merged by a second recurrence step"
            text += " and drawn equally from the recordings." if used < reduced else "."
    return Section(
        "Methods",
        [
            describe_preparation(run.recordings, run.settings),
            text,
            describe_tests(run.settings.statistics),
        ],
    )
