import mne
import numpy as np
import pytest

from chronnectome import ChronnectomeError, ChronnectomeWarning, read_recording, threads
from chronnectome.preprocessing import CleaningSettings, clean_recording, preprocess
from chronnectome.preprocessing.ica import decompose
from chronnectome.preprocessing.iclabel import class_probabilities, scalp_images
from chronnectome.preprocessing.layout import head_centre
from scalp import add_blinks, scalp_eeg

WHOLE = CleaningSettings(span="all", mark_artefacts=False)


def test_planted_sources_are_recovered():
    rng = np.random.default_rng(0)
    sources = np.vstack([rng.laplace(size=(3, 5000)), rng.uniform(-1, 1, (2, 5000))])
    data = rng.normal(size=(8, 5)) @ sources
    maps, unmixing = decompose(data)
    assert (np.abs(np.corrcoef(sources, unmixing @ data)[:5, 5:]).max(axis=1) > 0.99).all()
    np.testing.assert_allclose(maps.T @ unmixing @ data, data, atol=1e-9)


@pytest.mark.parametrize("method", ["ICLabel", "correlation"])
def test_planted_blinks_are_removed(method):
    raw = scalp_eeg(placed=method == "ICLabel")
    truth = preprocess(raw, "none", "all").get_data()
    eog = mne.io.RawArray([add_blinks(raw)], mne.create_info(["EOG"], 200, "eog"))
    result, quality = clean_recording(raw.add_channels([eog], force_update_info=True), WHOLE)
    assert (quality.labelled_by, [c.label for c in quality.removed]) == (method, ["eye"])
    left_in = preprocess(raw, "none", "all", mark_artefacts=False).get_data()
    assert np.std(result.get_data() - truth) < 0.3 * np.std(left_in - truth)


def test_the_rank_counts_the_reference_and_interpolated_channels():
    raw = scalp_eeg(15)
    raw.info["bads"] = ["C3", "P4"]
    assert len(clean_recording(raw, WHOLE)[1].components) == 19 - 1 - 2


def test_the_thread_count_changes_nothing():
    raw, results = scalp_eeg(15), []
    add_blinks(raw)
    for count in (1, 2):
        with threads(count):
            results.append(clean_recording(raw, WHOLE)[0].get_data())
    np.testing.assert_array_equal(*results)


def test_the_user_overrides_the_choice():
    raw = scalp_eeg(15)
    add_blinks(raw)
    untouched = preprocess(raw, "none", "all", mark_artefacts=False).get_data()
    result, _ = clean_recording(raw, WHOLE, remove_components=[])
    np.testing.assert_array_equal(result.get_data(), untouched)
    result, quality = clean_recording(raw, WHOLE, remove_components=[5, 2])
    assert [c.number for c in quality.removed] == [2, 5]
    assert np.linalg.matrix_rank(result.get_data(), rtol=1e-8) == 16
    with pytest.raises(ChronnectomeError, match="18 cannot be removed"):
        clean_recording(raw, WHOLE, remove_components=[18])
    with pytest.warns(ChronnectomeWarning, match="ICA did not run"):
        preprocess(scalp_eeg(5), "none", "all", remove_components=[1])


@pytest.mark.parametrize(("seconds", "placed", "why"), [(5, True, "10 s"), (15, False, "montage")])
def test_ica_that_cannot_run_is_skipped_with_a_warning(seconds, placed, why):
    with pytest.warns(ChronnectomeWarning, match=f"ICA was skipped.*{why}"):
        assert clean_recording(scalp_eeg(seconds, placed=placed), WHOLE)[1].components == ()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_labels_match_mne_icalabel():
    from mne_icalabel.iclabel import iclabel_label_components

    raw = scalp_eeg(sfreq=250)
    add_blinks(raw)
    raw = preprocess(raw, "none", "all", mains=50, mark_artefacts=False)
    positions = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    # mne-icalabel takes the origin for the centre of the head.
    centred = dict(zip(raw.ch_names, positions - head_centre(positions), strict=True))
    raw.set_montage(mne.channels.make_dig_montage(centred, coord_frame="head"))
    ica = mne.preprocessing.ICA(10, method="picard", random_state=0).fit(raw)
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[:10]
    images = scalp_images(np.linalg.pinv(unmixing).T, positions)
    ours = class_probabilities(images, unmixing, raw.get_data(), 250, np.array([[0, 7500]]))
    np.testing.assert_allclose(ours, iclabel_label_components(raw, ica, backend="onnx"), atol=1e-4)


def test_real_blinks_go_and_little_else(shared):
    folder = shared / "data" / "formats"
    raw = read_recording(folder / "test_raw.set", montage=folder / "test_chans.locs")
    result = preprocess(raw, span="all")
    plain = raw.load_data().filter(1, 57).set_eeg_reference()
    assert np.abs(plain.get_data("Fpz")).max() > 400e-6
    assert np.abs(result.get_data("Fpz")).max() < 100e-6
    assert result.get_data("Oz").std() > 0.9 * plain.get_data("Oz").std()
