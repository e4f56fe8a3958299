import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata

import plain
from chronnectome import ChronnectomeError, ChronnectomeWarning, recurrence

pytestmark = pytest.mark.kernel


def walk(n, features=37):
    return np.random.default_rng(0).standard_normal((n, features)).cumsum(axis=0)


@settings(derandomize=True, deadline=None, database=None)
@given(
    hnp.arrays(
        st.sampled_from([np.float32, np.float64]),
        hnp.array_shapes(min_dims=2, max_dims=2, max_side=40),
        elements={"allow_nan": False, "allow_infinity": False},
    )
)
def test_ranks_of_any_floats_equal_scipy(v):
    assert_array_equal(recurrence.ranks(v), rankdata(v, axis=1))
    assert_array_equal(recurrence.ranks(abs(v)), rankdata(abs(v), axis=1))


@pytest.mark.parametrize("features", [171, 2278, 32640])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_ranks_of_long_rows_equal_scipy(features, dtype):
    x = walk(4, features)
    v = np.vstack([x, np.exp(x), abs(x.round(1)), 1 + 1e-9 * x]).astype(dtype)
    assert_array_equal(recurrence.ranks(v), rankdata(v, axis=1))


@pytest.mark.parametrize("similarity", ["spearman", "pearson"])
@pytest.mark.parametrize("shape", [(2, 5), (600, 37), (5, 32640)])
def test_plot_equals_numpy(shape, similarity):
    v = walk(*shape)
    plot = recurrence.recurrence_plot(v, similarity)
    assert_allclose(plot, plain.recurrence_plot(v, similarity), atol=1e-5)
    assert_array_equal(plot, plot.T)


@pytest.mark.parametrize("similarity", ["spearman", "pearson"])
@pytest.mark.parametrize(("n", "reach"), [(2, 1), (50, 0), (900, 48), (1300, 600), (1300, None)])
def test_profile_equals_numpy(n, reach, similarity):
    found = recurrence.gradient_profile(walk(n), reach, similarity)
    assert_allclose(found, plain.gradient_profile(walk(n), reach, similarity), rtol=1e-4, atol=1e-5)


def test_profile_meets_the_authors_code(reference):
    found = recurrence.gradient_profile(reference["iac_pairwise"], None, "pearson")
    assert_allclose(found, reference["gradient_profile"], rtol=1e-5)


@pytest.mark.parametrize("n_states", [1, 2, 3, 7])
def test_cross_correlation_equals_numpy(n_states):
    v = walk(1030)
    expected = plain.recurrence_plot(v)[:, :n_states]
    assert_allclose(recurrence.cross_correlation(v, v[:n_states]), expected, atol=1e-6)


def test_window_means_lie_between_boundaries():
    v = walk(30)
    assert_allclose(recurrence.window_means(v, [2, 3, 30]), [v[2], v[3:].mean(0)], atol=1e-6)
    with pytest.raises(ChronnectomeError, match="within the sequence"):
        recurrence.window_means(v, [2, 31])


def test_a_constant_row_is_named_and_never_nan():
    v = walk(3)
    v[1] = 2
    with pytest.warns(ChronnectomeWarning, match="Row 1 is constant"):
        assert_array_equal(recurrence.recurrence_plot(v)[1], [0, 1, 0])
