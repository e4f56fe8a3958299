import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chronnectome.io.stretches import annotated_bad, good_stretches, network_picks, not_signal


def annotated(marks, dated=False):
    raw = mne.io.RawArray(np.zeros((1, 1000)), mne.create_info(1, 100.0, "eeg"))
    raw.set_meas_date(1e9 if dated else None)
    return raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)))


def test_network_picks_are_the_good_brain_channels():
    info = mne.create_info(
        list("abcdefg"), 100, ["eeg", "eog", "seeg", "ecog", "stim", "dbs", "eeg"]
    )
    info["bads"] = ["g"]
    assert network_picks(info).tolist() == [0, 2, 3, 5]
    assert network_picks(info, with_bads=True).tolist() == [0, 2, 3, 5, 6]


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("cropped", [0, 150])
def test_overlapping_annotations_are_united_and_survive_cropping(dated, cropped):
    marks = [(1, 2, "BAD_a"), (2, 2, "bad b"), (2.5, 0.5, "BAD"), (5, 1, "rest"), (7, 0, "EDGE")]
    bad, breaks = annotated_bad(annotated(marks, dated).crop(cropped / 100))
    assert (np.flatnonzero(bad) + cropped).tolist() == list(range(max(100, cropped), 400))
    assert (breaks + cropped).tolist() == [700]


def test_an_eeglab_boundary_breaks_before_the_next_sample_and_hides_nothing():
    marks = [(1.005, 3, "boundary"), (2.015, 0, "boundary"), (5, 0, "BAD boundary")]
    bad, breaks = annotated_bad(annotated(marks))
    assert not bad.any()
    assert breaks.tolist() == [101, 202, 500]


def test_not_signal_is_what_is_missing_anywhere_or_flat_everywhere():
    data = np.random.default_rng(0).normal(size=(3, 1000))
    data[0, 10], data[2, 20] = np.nan, np.inf
    data[:, 100:200] = [[1], [2], [3]]
    data[1, 300:500] = 0
    data[:, 600:602] = 0
    assert np.flatnonzero(not_signal(data, 250)).tolist() == [10, 20, *range(100, 200)]


@given(st.lists(st.booleans(), max_size=30), st.lists(st.integers(-2, 32)), st.integers(1, 4))
def test_good_stretches_match_a_walk_along_the_samples(bad, breaks, shortest):
    runs = []
    for i in np.flatnonzero(np.logical_not(bad)):
        if runs and runs[-1][1] == i and i not in breaks:
            runs[-1][1] += 1
        else:
            runs.append([i, i + 1])
    found = good_stretches(np.array(bad, bool), breaks, shortest)
    assert found.shape[1] == 2
    assert found.tolist() == [run for run in runs if run[1] - run[0] >= shortest]
