"""One iteration of the HSMM beside hmmlearn's HMM, and of the 62-node model beside NumPy."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.special import digamma

import chronnectome as cn
from harness import check, compare, finish, in_own_process, peak_gib, timed
from hsmm_published import large_network


def per_iteration(fit: Callable[[int], object], extra: int, repeats: int = 3) -> float:
    """The set-up cancels between two fits of different lengths."""
    fit(1)
    return (timed(lambda: fit(2 + extra), repeats)[0] - timed(lambda: fit(2), repeats)[0]) / extra


def overlapping_states(n: int) -> np.ndarray:
    """Faint states, so that no posterior is sharp enough for its statistics to be skipped."""
    return cn.simulate.topographies((10, 20, 30, 40, 50), 40).sample(n, snr=0.02)[0]


def ours(n: int) -> tuple[float, float]:
    warnings.simplefilter("ignore")
    x, model = overlapping_states(n), cn.HSMM(5, max_duration=200, n_init=1, tol=0)
    seconds = per_iteration(lambda count: model.set_params(max_iter=count).fit(x), 20)
    assert model.n_states_ == 5
    return seconds, peak_gib()


def gaussian() -> None:
    (short, _), (long, peak) = (in_own_process(ours, n) for n in (24_000, 240_000))
    from hmmlearn.hmm import GaussianHMM

    x = overlapping_states(24_000)
    theirs = min(
        per_iteration(
            lambda count, way=way: GaussianHMM(
                5, "full", n_iter=count, tol=-np.inf, implementation=way, random_state=0
            ).fit(x),
            5,
        )
        for way in ("log", "scaling")
    )
    compare("HSMM, an iteration", short, "hmmlearn's HMM", theirs, 5)
    figure = f"{long / 0.24:.2f} µs a sample against {short / 0.024:.2f}; {peak:.2f} GiB"
    check("The same at ten times the length", figure, long <= 11 * short and peak <= 1)


def numpy_iteration(
    x: np.ndarray, mask: np.ndarray, posterior: np.ndarray, durations: np.ndarray
) -> np.ndarray:
    """Each node's regressions and expected log-likelihoods, and a scaled forward-backward."""
    (n, n_states), order = posterior.shape, mask.shape[2]
    rows, table = np.pad(x, [(order, 0), (0, 0)]).T.copy(), np.zeros(posterior.shape)
    for node, y in enumerate(x.T):
        z = np.array([rows[j, order - lag - 1 : -lag - 1] for j, lag in np.argwhere(mask[node])])
        for k, weights in enumerate(posterior.T):
            weighted = z * weights
            covariance = np.linalg.inv(weighted @ z.T + np.eye(len(z)))
            errors = (y - covariance @ (weighted @ y) @ z) ** 2 + np.einsum(
                "it,it->t", covariance @ z, z
            )
            shape, rate = weights.sum() / 2, weights @ errors / 2
            table[:, k] += (digamma(shape) - np.log(rate) - shape / rate * errors) / 2
    emitted, moves = (
        np.exp(table - table.max(axis=1, keepdims=True)),
        (1 - np.eye(n_states)) / (n_states - 1),
    )
    alpha, beta, visits = (
        np.zeros(durations.shape),
        np.ones(durations.shape),
        np.zeros(durations.shape),
    )
    entered, ended, entry = np.empty(table.shape), np.empty(table.shape), np.ones(n_states)
    for t in range(n):
        alpha[:, :-1], alpha[:, -1] = alpha[:, 1:], 0
        alpha += entry[:, None] * durations
        emitted[t] /= alpha.sum(axis=1) @ emitted[t]
        alpha *= emitted[t, :, None]
        entered[t], ended[t], entry = entry, alpha[:, 0], alpha[:, 0] @ moves
    change = np.zeros(table.shape)
    for t in range(n - 1, 0, -1):
        beta *= emitted[t, :, None]
        visits += entered[t, :, None] * beta
        fresh = np.einsum("kd,kd->k", beta, durations)
        beta[:, 1:], beta[:, 0] = beta[:, :-1], moves @ fresh
        change[t - 1] = ended[t - 1] * beta[:, 0] - entered[t] * fresh
    return alpha.sum(axis=1) + change[::-1].cumsum(axis=0)[::-1]


def whole_fit() -> tuple[float, float, int]:
    truth, mask = large_network(0)
    x, _ = truth.sample(120_000)
    seconds, model = timed(
        lambda: cn.HSMM(7, "autoregressive", max_duration=400, order=mask.shape[2], mask=mask).fit(
            x
        )
    )
    return seconds, peak_gib(), model.n_states_


def autoregressive() -> None:
    seconds, peak, n_states = in_own_process(whole_fit)
    check(
        "The 62-node model, a whole fit",
        f"{seconds:.0f} s, {n_states} states, {peak:.2f} GiB",
        peak <= 4,
    )
    truth, mask = large_network(0)
    x, labels = truth.sample(120_000)
    model = cn.HSMM(7, "autoregressive", max_duration=400, order=mask.shape[2], mask=mask, tol=0)
    fast = per_iteration(lambda count: model.set_params(max_iter=count).fit(x, start=labels), 5, 1)
    slow, posterior = timed(
        lambda: numpy_iteration(x, mask, np.eye(7)[labels], model.durations_ + 1e-12)
    )
    compare("The 62-node model, an iteration", fast, "NumPy", slow, 1)
    same = cn.hsmm.sequence_accuracy(model.predict(x), posterior.argmax(axis=1))
    check("Its labels", f"{same:.2%} equal", same >= 0.99)


if __name__ == "__main__":
    gaussian()
    autoregressive()
    finish()
