"""The output folder and the report of a meta-states run."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..metastates import MetaStates
from ..study.metastates import Fit, MetaStateRun
from ..study.output import OutputFolder
from ..study.progress import Progress, silent
from ..viz.dynamics import plot_auto_information, plot_transitions
from ..viz.evidence import plot_stability
from .agreement import agreement_sections, describe_agreement
from .detectors import describe_method, describe_search
from .evidence import (
    NOT_TESTED,
    STABILITY_CAPTION,
    describe_checks,
    describe_stability,
    describe_surrogates,
    surrogate_table,
)
from .metrics import glossary, metrics_picture, undefined_values
from .page import Picture, Section, Table, render
from .recordings import describe_preparation, describe_study, study_warnings, write_recordings
from .statistics import describe_outcome, describe_tests, tests_section

_TABLES = (
    "metrics",
    "transitions",
    "auto_information",
    "stability",
    "surrogates",
    "surrogate_metrics",
)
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
_RATE_CAVEAT = (
    "Lempel-Ziv complexity, leap size, speed and acceleration depend on the sampling rate: "
    "compare them only between analyses at one rate."
)


def write_metastates(run: MetaStateRun, out: str | Path, progress: Progress = silent) -> None:
    """Write the tables, models, segmentations, figures and `report.html` to the folder `out`."""
    folder = OutputFolder(Path(out))
    step = progress("Writing results", len(run.fits))
    bands = []
    for fits in run.by_band.values():
        sections = []
        for fit in fits:
            if not run.analysis.model:
                fit.model.save(folder.path / "models" / f"{fit.name}.nc")
            for recording, segmentation in zip(fit.recordings, fit.segmentations, strict=True):
                name = f"{recording.entry.recording}.nc"
                segmentation.save(folder.path / "segmentations" / fit.name / name)
            sections.append(_fit_section(fit, run, folder))
            step()
        bands.append(_band_section(fits[0], run, sections, folder))
    for name in _TABLES:
        if len(table := pd.concat([getattr(fit, name) for fit in run.fits])):
            folder.table(f"{name}.csv", table.drop(columns="note", errors="ignore"))
    folder.table("agreement.csv", run.agreement)
    folder.table("statistics.csv", run.statistics)
    quality = write_recordings(run, {"metastates": run.analysis}, folder, progress)
    sections = [
        _findings(run),
        *bands,
        *agreement_sections(run, folder),
        tests_section(run.statistics),
        glossary(_GLOSSARY, _RATE_CAVEAT),
        quality,
        _methods(run),
    ]
    folder.write("report.html", render("Meta-states report", sections))


def _findings(run: MetaStateRun) -> Section:
    rows = [
        {
            "Band": str(fit.model.band_),
            "Method": fit.model.method,
            "States": len(fit.model.states_),
            "Occupancy": _state_means(fit, "occupancy", 100, "%"),
            "Dwell time (ms)": _state_means(fit, "dwell_time", 1000),
            "Modularity": f"{fit.model.modularity_:.3f}",
        }
        for fit in run.fits
    ]
    caption = (
        "States are numbered from 0, the most occupied first, and each band has its own. "
        "Occupancy and dwell time are means over the recordings. "
        "Modularity runs from 0, no grouping of the windows, up to 1."
    )
    return Section(
        "Findings",
        [
            describe_study(run.recordings),
            "A meta-state is a pattern of connectivity that the recordings keep returning to. "
            "Every sample is labelled with the state that its network resembles most.",
            Table(pd.DataFrame(rows), caption),
            *_evidence(run),
            describe_outcome(run.statistics),
            *study_warnings(run),
        ],
    )


def _state_means(fit: Fit, metric: str, scale: int, unit: str = "") -> str:
    means = fit.metrics[fit.metrics.metric == metric].groupby("state").value.mean()
    return ", ".join("none" if np.isnan(m) else f"{scale * m:.0f}{unit}" for m in means)


def _evidence(run: MetaStateRun) -> list[str | list[str]]:
    if run.analysis.model:
        files = ", ".join(Path(path).name for path in run.analysis.model)
        return [
            f"The states are those saved in {files}, and the modularity is that of their own "
            "study. Nothing was fitted here, so whether these recordings switch was not tested."
        ]
    names = [f"In {fit.model.band_.name} with {fit.model.method}, " for fit in run.fits]
    named = list(zip(names, run.fits, strict=True))
    tests = [name + describe_surrogates(fit.test) for name, fit in named if fit.test]
    parts: list[str | list[str]] = ["Would noise give them too?", tests] if tests else [NOT_TESTED]
    if run.fits[0].splits.empty:
        parts.append(describe_stability(run.fits[0].splits).capitalize())
    else:
        halves = [name + describe_stability(fit.splits) for name, fit in named]
        parts += [
            "Would other subjects give the same ones? (Stationary noise passes this too.)",
            halves,
        ]
    if methods := describe_agreement(run):
        parts += ["Would another method?", methods]
    return parts


def _band_section(
    first: Fit, run: MetaStateRun, methods: list[Section], folder: OutputFolder
) -> Section:
    """The first method's results, with the others folded below them."""
    band, example = first.model.band_, first.recordings[0].entry.recording
    recurrence = Picture(
        folder.figure(f"{band.name}-recurrence", run.recurrence[band.name]),
        f"How alike the networks at two moments of {example} are. Squares on the diagonal "
        "are stable periods; the marks are the windows' boundaries, at the profile's peaks.",
    )
    return Section(
        f"Band {band}", [*methods[0].parts, Section("Windows", [recurrence]), *methods[1:]]
    )


def _fit_section(fit: Fit, run: MetaStateRun, folder: OutputFolder) -> Section:
    model, example, tests = fit.model, fit.recordings[0].entry.recording, run.statistics
    curves = {
        condition or "all": rows.pivot(index="recording", columns="lag", values="bits")
        for condition, rows in fit.auto_information.groupby("condition", sort=False)
    }
    lags = np.unique(fit.auto_information.lag)
    transitions = fit.transitions.groupby(["state", "next_state"]).probability.mean().unstack()
    own = (tests.band == model.band_.name) & (tests.method == model.method)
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
    violins = metrics_picture(fit.metrics, tests[own], f"{fit.name}-metrics", folder)
    more = Section("Transitions and memory", [*pictures[2:]])
    search = _describe_search(model, "The model's own" if run.analysis.model else "The")
    section = Section(f"With {model.method}", [search, *pictures[:2], violins, more])
    if fit.test:
        png = folder.figure(f"{fit.name}-surrogates", fit.test.plot())
        caption = "The study (line) among its stationary surrogates (points)."
        section.parts.append(
            Section("Surrogates", [Picture(png, caption), surrogate_table(fit.test)])
        )
    if not fit.splits.empty:
        png = folder.figure(f"{fit.name}-stability", plot_stability(fit.splits))
        section.parts.append(Section("Split-half stability", [Picture(png, STABILITY_CAPTION)]))
    section.parts.extend(undefined_values(fit.metrics))
    return section


def _describe_search(model: MetaStates, whose: str) -> str:
    windows, search = model.windows_, model.search_
    text = f"{whose} recordings gave {windows['found']:,} windows of stable connectivity"
    if windows["reduced"] < windows["found"]:
        text += f", merged to {windows['reduced']:,} to bound the graph"
    if windows["used"] < windows["reduced"]:
        text += f", of which {windows['used']:,} were drawn in equal shares"
    sizes = ", ".join(f"{size:,}" for size in np.atleast_1d(search["sizes"]))
    text += f". The states of {model.method} hold {sizes} of them. "
    return text + describe_search(model.method, search)


def _methods(run: MetaStateRun) -> Section:
    model = run.fits[0].model
    bands = ", ".join(dict.fromkeys(str(fit.model.band_) for fit in run.fits))
    detectors = dict.fromkeys(
        describe_method(m.method, m.n_runs, m.n_clusters) for m in (fit.model for fit in run.fits)
    )
    text = (
        f"Meta-states (Núñez et al., NeuroImage, 2021) were found among {len(model.channels_)} "
        f"nodes at {model.sfreq_:g} Hz, separately in {bands}. Each band was taken with a 1 s "
        "Hamming FIR filter, run forward and backward, and connectivity was the instantaneous "
        "amplitude correlation with pairwise leakage correction (Tewarie et al., NeuroImage, "
        "2019). Windows were bounded by peaks, at least one cycle apart, in the gradient of the "
        "Spearman recurrence plot summed over one cycle on either side. The windows of all "
        f"recordings (at most {model.max_windows:,}) formed a graph of Spearman correlations, "
        f"which was partitioned (seed {model.random_state}) by {'; and by '.join(detectors)}. "
        "A state is the mean of a community's windows. Each sample was assigned to the state it "
        "correlated with most, after dropping states that held under 0.5% of the samples."
    )
    if run.analysis.model:
        text = (
            f"Each sample's instantaneous amplitude correlation (Tewarie et al., NeuroImage, 2019) "
            f"among {len(model.channels_)} nodes at {model.sfreq_:g} Hz, in {bands}, was assigned "
            "to the meta-state (Núñez et al., NeuroImage, 2021) with which it had the highest "
            "Spearman correlation. The states had been fitted and saved in an earlier analysis."
        )
    for fit, *_ in [] if run.analysis.model else run.by_band.values():
        found, reduced, used = (fit.model.windows_[n] for n in ("found", "reduced", "used"))
        if reduced < found:
            text += f" In {fit.model.band_.name}, windows were merged by a second recurrence step"
            text += " and drawn equally from the recordings." if used < reduced else "."
    n_splits = len(run.fits[0].splits) // len(model.states_)
    checks = describe_checks(n_splits, run.analysis.surrogates, run.analysis.amplitude_adjusted)
    return Section(
        "Methods",
        [
            describe_preparation(run),
            f"{text} {checks}".strip(),
            describe_tests(run.settings.statistics),
        ],
    )
