"""`MetaStates.fit_predict` beside the same steps in NumPy and SciPy, and on a longer recording."""

from unittest.mock import patch

import bct
import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d
from scipy.signal import fftconvolve, find_peaks, firwin, hilbert
from scipy.stats import rankdata, zscore

import chronnectome as cn
from harness import SFREQ, check, compare, finish, in_own_process, mixed_rhythms, peak_gib, timed

REACH = 48


def unit_ranks(v: np.ndarray) -> np.ndarray:
    ranks = rankdata(v, axis=1).astype(np.float32, copy=False)
    ranks -= (v.shape[1] + 1) / 2
    ranks /= np.sqrt(np.einsum("ij,ij->i", ranks, ranks))[:, None]
    return ranks


def numpy_windows(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's unit ranks, and the windows."""
    taps = firwin(SFREQ + 1, [8, 13], pass_zero=False, fs=SFREQ)
    padded = np.pad(np.float32(x), [(0, 0), (SFREQ, SFREQ)], "reflect", reflect_type="odd")
    with scipy.fft.set_workers(-1):
        band = fftconvolve(padded, np.float32(np.convolve(taps, taps))[None], "valid", axes=1)
        z = hilbert(zscore(band, axis=1, ddof=1))
    beta, amplitude = np.float32(np.corrcoef(z.real)), abs(z)
    edges = []
    for i in range(len(z) - 1):
        b, rest = beta[i, i + 1 :, None], slice(i + 1, None)
        edges.append(
            amplitude[i] * abs(z[rest] - b * z[i]) + amplitude[rest] * abs(z[i] - b * z[rest])
        )
    iac = np.ascontiguousarray(np.concatenate(edges).T) / 2

    unit = unit_ranks(iac)
    profile = np.empty(len(unit))
    for start in range(0, len(unit), 256):
        low, high = max(start - REACH, 0), min(start + 256 + REACH, len(unit))
        gradient = abs(np.gradient(unit[low:high] @ unit[low:high].T, axis=1))
        sums = np.triu(np.tril(gradient, REACH), -REACH).sum(axis=0)
        profile[start : start + 256] = sums[start - low :][:256]
    peaks = find_peaks(uniform_filter1d(profile, 9), distance=REACH)[0]
    return unit, np.array([part.mean(axis=0) for part in np.split(iac, peaks)[1:-1]])


def numpy_labels(x: np.ndarray, n_runs: int) -> np.ndarray:
    unit, windows = numpy_windows(x)
    ranks = unit_ranks(windows)
    graph = ranks @ ranks.T
    runs = [bct.community_louvain(graph, B="negative_asym", seed=seed) for seed in range(n_runs)]
    best = max(runs, key=lambda run: run[1])[0]
    states = np.array([windows[best == k].mean(axis=0) for k in np.unique(best)])
    return (unit @ unit_ranks(states).T).argmax(axis=1)


def cost_per_sample(seconds: int) -> tuple[float, float]:
    """Microseconds per sample outside the graph step, and the process's peak GiB."""
    x, graph_time = mixed_rhythms(seconds), []

    def clocked(step):
        def call(*args, **keywords):
            elapsed, result = timed(lambda: step(*args, **keywords))
            graph_time[-1] += elapsed
            return result

        return call

    costs = []
    with (
        patch.object(cn.recurrence, "recurrence_plot", clocked(cn.recurrence.recurrence_plot)),
        patch.object(cn.communities, "detect", clocked(cn.communities.detect)),
    ):
        for _ in range(5):
            graph_time.append(0.0)
            costs.append(timed(lambda: cn.MetaStates().fit_predict(x, SFREQ))[0] - graph_time[-1])
    return float(np.median(costs)) / x.shape[1] * 1e6, peak_gib()


def main() -> None:
    (short, _), (long, peak) = (in_own_process(cost_per_sample, seconds) for seconds in (60, 600))
    x = mixed_rhythms(60)
    ours, found = timed(lambda: cn.MetaStates().fit_predict(x, SFREQ), 7)
    # The baseline gets one Louvain run to our 100, so that bctpy does not inflate the ratio.
    theirs, labels = timed(lambda: numpy_labels(x, n_runs=1), 3)
    agreement = cn.simulate.label_accuracy(labels, found[0].labels)
    compare("MetaStates.fit_predict", ours, "NumPy", theirs, 20)
    check("Its labels", f"{agreement:.2%} equal", agreement >= 0.99)
    check("10 minutes, peak", f"{peak:.2f} GiB", peak < 1)
    check("10 minutes, per sample", f"{long:.1f} µs, 1 minute {short:.1f}", long < 1.1 * short)


if __name__ == "__main__":
    main()
    finish()
