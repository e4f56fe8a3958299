"""How often each test rejects when there is nothing to find."""

import warnings

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfilt
from scipy.stats import binom

import chronnectome as cn
from chronnectome.metabands import BandSegmentation
from chronnectome.metabands.estimator import mean_networks
from harness import EEGMAT, check, finish


def nominal(name: str, rejected: np.ndarray, at_most: bool = False) -> None:
    """Met if the count lies in the central 99% of the binomial at 5%."""
    low, high = binom.interval(0.99, len(rejected), 0.05)
    count = np.sum(rejected)
    figure = f"{count} of {len(rejected)} ({count / len(rejected):.1%})"
    check(name, figure, (0 if at_most else low) <= count <= high)


def surrogates(n_studies: int = 300) -> None:
    rng, model = np.random.default_rng(0), cn.MetaStates(n_runs=10)
    rhythm, p = butter(2, [7, 14], "band", fs=100, output="sos"), []
    for seed in range(n_studies):
        sources = sosfilt(rhythm, rng.normal(size=(8, 2200)))[:, 200:]
        x = rng.normal(size=(8, 8)) @ sources + 0.1 * rng.normal(size=sources.shape)
        p.append(model.set_params(random_state=seed).surrogate_test(x, 19, 100).p)
    for measure in ("modularity", "dwell_time", "switching_rate"):
        nominal(f"Surrogates of stationary noise, {measure}", pd.DataFrame(p)[measure] <= 0.05)


def conditions_and_groups(n_studies: int = 1000) -> None:
    rng = np.random.default_rng(0)
    subject, condition, state = np.indices((16, 2, 3)).reshape(3, -1)
    design = {"subject": subject, "condition": np.array(["a", "b"])[condition], "state": state}
    keys = {"group": np.array(["x", "y"])[subject % 2], "method": "", "band": "", "metric": "m"}
    found: dict[str, list[bool]] = {}
    for seed in range(n_studies):
        value = rng.exponential(size=16)[subject] + rng.exponential(size=len(subject))
        for correction in cn.stats.CORRECTIONS:
            tests = cn.stats.compare(
                pd.DataFrame(design | keys | {"value": value}), None, "metric", correction, seed
            )
            found.setdefault(f"Any of nine under {correction}", []).append(
                (tests.p_corrected < 0.05).any()
            )
        for test, rows in tests.groupby("test"):
            found.setdefault(f"One {test} test", []).append(rows.p.iloc[0] < 0.05)
    for name, rejected in found.items():
        nominal(name, np.array(rejected), at_most=name.startswith("Any"))


def random_conditions(n_draws: int = 200) -> None:
    """Each subject's first two resting minutes go to two conditions at random."""
    pairs = []
    for path in sorted(EEGMAT.glob("*_1.edf")):
        raw = cn.preprocess(cn.read_recording(path), ica="none", span="all")
        halves = (raw.get_data(start=s, stop=s + 30000) for s in (0, 30000))
        pairs.append(
            [
                cn.connectivity.aec_spectrum(x, 500).where(lambda a: a.frequency < 45).values
                for x in halves
            ]
        )
    networks, rng = np.array(pairs), np.random.default_rng(0)

    def measured(own: np.ndarray) -> pd.DataFrame:
        (mean,) = mean_networks(own, np.ones((1, len(own)), bool))
        nodes = mean[~np.isnan(mean[:, 0])]
        labels = cn.communities.detect(cn.recurrence.recurrence_plot(nodes), n_runs=250).labels
        states = np.array([nodes[labels == k].mean(axis=0) for k in range(labels.max() + 1)])
        return pd.concat(
            {i: BandSegmentation.of(n, states).metrics() for i, n in enumerate(own)}, names=["row"]
        ).reset_index("row")

    pooled = measured(networks.reshape(-1, *networks.shape[2:])).query("band == 'all'")
    shares = []
    for _ in range(n_draws):
        flipped = rng.integers(2, size=len(networks))[pooled.row // 2]
        condition = np.array(["a", "b"])[pooled.row % 2 ^ flipped]
        tests = cn.stats.compare(
            pooled.assign(subject=pooled.row // 2, condition=condition, group="", method=""), "a"
        )
        shares.append((tests.p < 0.05).mean())
    rate, error = np.mean(shares), np.std(shares) / n_draws**0.5
    check(
        "Meta-bands, random conditions",
        f"{rate:.1%} ± {error:.1%} (SE) of tests",
        rate - 2.58 * error <= 0.05,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", cn.ChronnectomeWarning)
    with cn.threads(1):
        surrogates()
        conditions_and_groups()
        random_conditions()
    finish()
