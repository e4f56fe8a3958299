"""What every report says about the recordings and their cleaning."""

from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from ..preprocessing import overrides_table
from ..study.output import OutputFolder
from ..study.progress import Progress
from ..study.recordings import Recording
from ..study.run import Run
from ..study.settings import as_table
from .page import Picture, Section, Table

_QUALITY_CAPTION = (
    "The median channel's spectrum before and after cleaning, the span kept within the recording, "
    "and any components that were removed."
)


def write_recordings(
    run: Run, analysis: dict[str, Any], folder: OutputFolder, progress: Progress
) -> Section:
    """Write `recordings.csv`, the settings and the provenance. Returns the quality control.

    `analysis` holds the analysis' own settings under its name.
    """
    recordings = run.recordings
    settings = as_table(run.settings) | {name: as_table(own) for name, own in analysis.items()}
    rows, shown, folded = [], [], []
    step = progress("Drawing the quality control", len(recordings))
    for recording in recordings:
        entry, message = recording.entry, " ".join([recording.failure, *recording.notes]).strip()
        status = "failed" if recording.failure else "ok"
        row = {
            "recording": entry.recording,
            "file": str(entry.file),
            "subject": entry.subject,
            "condition": entry.condition,
            "status": status,
            "seconds": recording.seconds,
            "message": message,
            "group": entry.group,
            "start": recording.start,
        }
        rows.append(recording.with_extra(pd.DataFrame([row])))
        cells = {
            "Recording": entry.recording,
            "Status": status,
            "Analysed (s)": f"{recording.seconds:.1f}",
        }
        if quality := recording.quality:
            cells |= {
                "Span (s)": "{:.0f}–{:.0f}".format(*quality.span),
                "Interpolated": ", ".join(quality.interpolated) or "none",
                "Components removed": str(len(quality.removed)) if quality.components else "no ICA",
            }
            png = folder.figure(f"quality/{entry.recording}", quality.plot())
            folded.append(Section(entry.recording, [Picture(png, _QUALITY_CAPTION)]))
        shown.append(cells | {"Message": message})
        step()
    records = {r.entry.recording: r.quality for r in recordings if r.quality}
    if len(components := overrides_table(records)):
        # The user's own table is an input, even if it lies here.
        own = (
            Path(settings.get("components", "")).resolve()
            == (folder.path / "components.csv").resolve()
        )
        folder.table("components-applied.csv" if own else "components.csv", components)
    folder.table("recordings.csv", pd.concat(rows))
    folder.record_run(settings, {k: v for r in recordings for k, v in r.checksums.items()})
    caption = "Stretches that are marked, flat, missing or artefact are not analysed."
    if len(components):
        caption += " To choose other components, edit components.csv and pass it as --components."
    return Section("Quality control", [Table(pd.DataFrame(shown).fillna(""), caption), *folded])


def describe_study(recordings: list[Recording]) -> str:
    usable = [recording for recording in recordings if not recording.failure]
    conditions = Counter(r.entry.condition for r in usable if r.entry.condition)
    text = (
        f"Recordings analysed: {len(usable)} of {len(recordings)}. "
        f"Subjects: {len({r.entry.subject for r in usable})}. "
        f"Signal: {sum(r.seconds for r in usable) / 60:.1f} minutes."
    )
    if conditions:
        text += f" Conditions: {', '.join(f'{name} ({n})' for name, n in conditions.items())}."
    if any(recording.failure or recording.notes for recording in recordings):
        text += " Some recordings failed or have warnings: see “Quality control”."
    return text


def study_warnings(run: Run) -> list[str | list[str]]:
    return ["Warnings:", run.notes] if run.notes else []


def describe_preparation(run: Run) -> str:
    ways, settings = Counter(recording.cleaning for recording in run.usable), run.settings
    text = " ".join(
        f"For {n} of the recordings: {way}" if len(ways) > 1 else way for way, n in ways.items()
    )
    if settings.space == "sensors":
        return text
    head, regions = (
        ("the user's forward model", "Each of the user's regions")
        if settings.forward
        else (
            "a three-layer boundary element model of fsaverage",
            "Each of the 68 Desikan-Killiany regions",
        )
    )
    return (
        f"{text} Sources normal to the cortex were estimated by sLORETA (λ² = 1/9, identity noise "
        f"covariance) with {head}. {regions} was the sign-flipped mean of its sources."
    )
