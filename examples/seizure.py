"""Give each day of a simulated patient a risk, from a model that has not seen that day."""

import numpy as np
import xarray as xr

import chronnectome as cn

patient = cn.simulate.Patient(n_days=12, seconds=200, sfreq=128)
daily = [
    cn.connectivity.plv_segments(x, patient.sfreq, bands=["alpha", "beta"]) for x, _ in patient
]
plv = xr.concat(daily, "segment")
days = np.repeat(range(patient.n_days), [one.sizes["segment"] for one in daily])
labels = patient.labels[days]

evaluation = cn.seizure.evaluate(plv, labels, days)
print(evaluation)
model = cn.SeizureRisk().fit(plv.sel(band=evaluation.band), labels, days)
print("Telling contacts:", [patient.channels[node] for node in model.nodes_])
score = evaluation.scores.set_index(["protocol", "band"]).balanced_accuracy["days", "auto"]
print(f"Accuracy: {score:.2f}")
evaluation.plot().savefig("seizure.png")
