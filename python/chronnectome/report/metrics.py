"""What every report shows of its metrics."""

from collections.abc import Mapping

import pandas as pd

from ..viz.violins import AXIS_LABELS, plot_metrics
from .folder import ReportFolder
from .page import Part, Picture, Section, Table
from .statistics import ALPHA


def metrics_picture(
    metrics: pd.DataFrame,
    tests: pd.DataFrame,
    name: str,
    folder: ReportFolder,
    labels: Mapping[str, str] = AXIS_LABELS,
) -> Picture:
    """Violins of `metrics`, marked by the `tests` of those same rows."""
    marked = tests[(tests.within == "") & (tests.p_corrected < ALPHA)]
    return folder.picture(
        name,
        plot_metrics(metrics, marked, labels),
        "The metrics by condition. A point is a subject, and a line joins a subject's conditions. "
        "A star marks a corrected p below 0.05 against the baseline. “Reading the metrics” "
        "defines each one.",
    )


def undefined_values(metrics: pd.DataFrame) -> list[Part]:
    missing = metrics[metrics.value.isna()].groupby(["metric", "note"]).size()
    reasons = [f"{metric}: {n} missing, because {why}." for (metric, why), n in missing.items()]
    return ["Values that are not defined are left empty:", reasons] if reasons else []


def glossary(
    meanings: Mapping[str, str], caption: str, labels: Mapping[str, str] = AXIS_LABELS
) -> Section:
    rows = [(labels[name], name, meaning) for name, meaning in meanings.items()]
    frame = pd.DataFrame(rows, columns=["Metric", "In metrics.csv", "Meaning"])
    return Section("Reading the metrics", [Table(frame, caption)])
