import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import filtfilt, firwin

import plain
from chronnectome import ChronnectomeError, ChronnectomeWarning
from chronnectome.connectivity import BANDS, Band, iac
from chronnectome.connectivity.analytic import analytic_band

pytestmark = pytest.mark.kernel


def noise(channels=5, samples=400):
    return np.random.default_rng(0).standard_normal((channels, samples))


@pytest.mark.parametrize(("key", "orthogonalize"), [("iac_pairwise", True), ("iac_plain", False)])
def test_meets_the_authors_code(reference, key, orthogonalize):
    found = iac(reference["signal"], orthogonalize)[reference["kept_samples"]]
    assert_allclose(found, reference[key], atol=1e-5, rtol=0)


@pytest.mark.parametrize("shape", [(2, 301), (9, 400), (17, 64), (68, 700)])
def test_equals_numpy_whatever_the_units_and_layout(shape):
    x = noise(*shape)
    scaled = np.asfortranarray((x + 1e4) * np.logspace(-30, 30, len(x))[:, None])
    assert_allclose(iac(scaled), plain.iac(x), atol=1e-5, rtol=1e-5)


def test_keeps_its_precision_between_nearly_identical_channels():
    x = noise(2)
    x[1] = x[0] + 1e-3 * x[1]
    assert_allclose(iac(x), plain.iac(x), atol=5e-6)


def test_names_identical_channels():
    x = noise()
    x[3] = x[1]
    with pytest.warns(ChronnectomeWarning, match="1 and 3 are identical"):
        assert_allclose(iac(x), plain.iac(x), atol=1e-5)


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (noise()[0], "shape"),
        (noise(1), "1 channels"),
        (noise(5, 2), "2 samples"),
        (noise() + 0j, "real numbers"),
        (noise() * np.c_[[1, 1, 0, 1, 1]], "Channel 2 is flat"),
        (noise() * np.c_[[1, np.nan, 1, 1, 1]], "nan at channel 1"),
    ],
)
def test_bad_input_names_the_cause(x, cause):
    with pytest.raises(ChronnectomeError, match=cause):
        iac(x)


@pytest.mark.parametrize("name", BANDS)
def test_band_pass_equals_filtfilt(name):
    x = noise(2, 4000)
    x -= x.mean(axis=1, keepdims=True)
    expected = filtfilt(firwin(501, BANDS[name], pass_zero=False, fs=500), 1, x)
    assert_allclose(analytic_band(x, np.ones(2), Band.parse(name), 500).real, expected, atol=2e-6)
