"""plv_segments beside SciPy and mne-connectivity, and a whole evaluation beside that baseline."""

import warnings

import numpy as np
import xarray as xr
from scipy.signal import filtfilt, firwin, hilbert

import chronnectome as cn
from chronnectome.connectivity import PLV_BANDS, plv_segments
from harness import check, compare, finish, in_own_process, note, peak_gib, timed

PATIENT = cn.simulate.Patient(n_days=14, n_contacts=60, seconds=600, sfreq=512)


def first_day() -> np.ndarray:
    return next(iter(PATIENT))[0].astype(float)


def scipy_plv(x: np.ndarray) -> np.ndarray:
    bands = []
    for edges in PLV_BANDS.values():
        z = hilbert(filtfilt(firwin(513, edges, pass_zero=False, fs=512), 1, x))
        phasors = (z / abs(z)).reshape(len(x), -1, 20 * 512).swapaxes(0, 1)
        bands.append(abs(phasors @ phasors.conj().swapaxes(1, 2))[:, *np.triu_indices(len(x), 1)])
    return np.array(bands) / (20 * 512)


def mne_plv(segments: np.ndarray) -> object:
    """One wavelet for each band, which is the least that it can be asked for."""
    from mne_connectivity import spectral_connectivity_time

    centres = np.mean(list(PLV_BANDS.values()), axis=1)
    return spectral_connectivity_time(
        segments, centres, "plv", sfreq=512, n_cycles=4, verbose="error"
    )


def ours() -> tuple[float, xr.DataArray, float]:
    x = first_day()
    return *timed(lambda: plv_segments(x, 512), 5), peak_gib()


if __name__ == "__main__":
    warnings.simplefilter("ignore", cn.ChronnectomeWarning)
    fast, found, peak = in_own_process(ours)
    day = first_day()
    slow, expected = timed(lambda: scipy_plv(day))
    compare("plv_segments, 60 contacts, 10 minutes", fast, "SciPy", slow, 10)
    error = abs(found.values - expected).max()
    check(
        "Its values and memory",
        f"at most {error:.4f} apart; {peak:.2f} GiB",
        error <= 0.01 and peak <= 1,
    )
    other, _ = timed(lambda: mne_plv(day.reshape(60, 30, -1).swapaxes(0, 1)[:3]))
    note("mne-connectivity, from 3 of the 30 segments", f"{10 * other:.0f} s")

    plv = xr.concat([plv_segments(x, 512) for x, _ in PATIENT], "segment")
    labels, days = np.repeat(PATIENT.labels, 30), np.repeat(range(14), 30)
    seconds, _ = timed(lambda: cn.seizure.evaluate(plv, labels, days).scores)
    compare("Diffusion, days and forecast, 14 days", seconds, "SciPy's PLV alone", 14 * slow, 1)
    finish()
