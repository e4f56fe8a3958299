"""Generated scalp EEG for the tests of the cleaning."""

import mne
import numpy as np
from scipy.signal import lfilter

NAMES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"


def scalp_eeg(seconds=30, sfreq=200.0, placed=True):
    """Thirty broad, super-Gaussian sources under 19 electrodes."""
    rng = np.random.default_rng(0)
    info = mne.create_info(NAMES.split(), sfreq, "eeg").set_montage("colin27_1020")
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    centres = positions[np.arange(30) % 19] + rng.normal(0, 0.015, (30, 3))
    gains = np.exp(-((positions[:, None] - centres) ** 2).sum(axis=2) / (2 * 0.06**2))
    sources = lfilter([1], [1, -0.8], rng.laplace(size=(30, round(seconds * sfreq))))
    # Without an alpha peak, a source on the forehead has all the features of an eye.
    resonance = [1, -1.9 * np.cos(2 * np.pi * 10 / sfreq), 0.95**2]
    sources += lfilter([0.2], resonance, rng.laplace(size=sources.shape))
    raw = mne.io.RawArray(3e-6 * gains @ sources, info)
    return raw if placed else raw.set_montage(None)


def add_blinks(raw):
    """Add 250 µV blinks to the frontal channels, and return their time course."""
    blinks = sum(np.exp(-(((raw.times - at) / 0.08) ** 2)) for at in range(2, 1000, 3)) * 250e-6
    for name, gain in {"Fp1": 1, "Fp2": 1, "F7": 0.4, "F8": 0.4, "F3": 0.3, "F4": 0.3}.items():
        raw[name] = raw.get_data(name) + gain * blinks
    raw["Fz"] = raw.get_data("Fz") + 0.3 * blinks
    return blinks
