"""Louvain beside bctpy, on the graph of 2,000 alpha windows of resting EEG."""

import sys

import bct
import numpy as np

import chronnectome as cn
from chronnectome.connectivity.instantaneous import band_iac
from chronnectome.metastates.windows import find_windows
from harness import EEGMAT, SFREQ, check, timed


def real_graph(nodes: int = 2000) -> np.ndarray:
    band, windows = cn.connectivity.Band.parse("alpha"), []
    for path in sorted(EEGMAT.glob("*_1.edf"))[:6]:
        raw = cn.preprocess(cn.read_recording(path), ica="none", span="first")
        (rows,) = band_iac([raw.get_data()], raw.ch_names, band, SFREQ, True)
        windows.append(find_windows(rows, band.cycle(SFREQ), 48, "spearman"))
    return cn.recurrence.recurrence_plot(np.concatenate(windows)[:nodes]).astype(float)


def main() -> bool:
    graph = real_graph()
    ours, found = timed(lambda: cn.communities.detect(graph, n_runs=100), 5)
    theirs, runs = timed(
        lambda: [bct.community_louvain(graph, B="negative_asym", seed=i) for i in range(100)]
    )
    best = max(cn.communities.modularity(graph, labels) for labels, _ in runs)
    times = f"{ours * 10:.2f} ms a run, bctpy {theirs * 10:.0f} ms, {theirs / ours:.0f}x"
    return all(
        [
            check(f"Louvain, {len(graph)} nodes", times, theirs / ours >= 50),
            check(
                "modularity",
                f"{found.modularity:.8f}, bctpy {best:.8f}",
                found.modularity >= best - 1e-12,
            ),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main())
