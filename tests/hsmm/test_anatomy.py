import numpy as np
import pytest

import chronnectome as cn
from chronnectome.hsmm import anatomical_mask, duration_distance, link_strengths, matrix_distance

COUNTS = np.array([[0, 8, 2], [8, 0, 4], [2, 4, 0]])
LENGTHS = np.array([[0, 6, 50], [6, 0, 102], [50, 102, 0]])


def test_the_strongest_links_get_their_lag():
    assert link_strengths(COUNTS)[np.triu_indices(3, 1)] == pytest.approx([16 / 22, 4 / 16, 8 / 18])
    mask = anatomical_mask(COUNTS, LENGTHS, 200, share=2 / 3)
    assert mask[[0, 0, 1, 2], [1, 2, 2, 2]].tolist() == [
        [1, 0, 0, 0],
        [0] * 4,
        [0, 0, 0, 1],
        [1] * 4,
    ]
    assert np.array_equal(mask, anatomical_mask(np.triu(COUNTS), np.tril(LENGTHS), 200, 2 / 3))
    assert anatomical_mask(COUNTS, LENGTHS, 200, 2 / 3, widen=1)[2, 1].tolist() == [0, 0, 1, 1, 1]


def test_subjects_weigh_alike_whatever_their_number_of_fibres():
    other = COUNTS[::-1, ::-1]
    mean = (link_strengths(COUNTS) + link_strengths(other)) / 2
    np.testing.assert_allclose(link_strengths([1000 * COUNTS, other]), mean)


@pytest.mark.parametrize(
    ("lengths", "cause"),
    [
        (LENGTHS / 1000, "millimetres"),
        (LENGTHS * (LENGTHS > 6), "0 and 1 have fibres"),
        (np.eye(2), "lengths for 2"),
    ],
)
def test_bad_lengths_name_the_cause(lengths, cause):
    with pytest.raises(cn.ChronnectomeError, match=cause):
        anatomical_mask(COUNTS, lengths, 200)


def test_distances_follow_their_definitions():
    assert matrix_distance([[3, 0]], [[0, 4]]) == pytest.approx(5 / 7)
    assert duration_distance([1], [0, 1]) == pytest.approx(1)
    assert duration_distance([0.5, 0.5], [0, 0.5, 0.5]) == pytest.approx(0.5**0.5)
