"""A patient in whom three contacts change their place in the network before a seizure."""

from pathlib import Path

from ..pipeline import run_study
from ..simulate import Patient
from ..study.progress import Progress
from ..study.seizure import LABELS
from .files import Part, write_study


def run(out: Path, progress: Progress) -> Part:
    patient = Patient(n_days=12, seconds=200, sfreq=256)
    days = (
        (
            {
                "subject": "P1",
                "day": str(day),
                "label": LABELS[label] if day < patient.n_days else "",
            },
            x,
        )
        for day, (x, label) in enumerate(patient, 1)
    )
    study = write_study(out / "recordings", days, patient.channels, patient.sfreq)
    result = run_study("seizure", study, out, progress=progress, bands="alpha,beta,low_gamma")
    (score,) = result.scores.query("protocol == 'days' and band == 'auto'").balanced_accuracy
    found = result.patients[0].results["diffusion"]
    model = found.models[found.evaluation.band]
    planted, telling = (
        ", ".join(patient.channels[i] for i in sorted(own))
        for own in (patient.contacts, model.nodes_)
    )
    outcome = (
        f"Seizure risk: planted a change at {planted} and found it at {telling}; the balanced "
        f"accuracy on held-out days is {score:.0%}."
    )
    return Part(outcome, result, out)
