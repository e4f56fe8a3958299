from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chronnectome import ChronnectomeError
from chronnectome.io.days import parse_days, parse_label

FORMS = [
    "%Y-%m-%d",
    "%Y/%m/%d %H:%M",
    "%Y-%m-%dT%H:%M:%SZ",
    "%d %B %Y",
    "%b %d, %Y",
    "%a %d-%b-%y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%y/%m/%d",
]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.lists(st.dates(date(1990, 1, 1), date(2050, 1, 1)), min_size=1, max_size=4),
    st.sampled_from(FORMS),
)
def test_a_date_is_read_right_or_refused_as_ambiguous(dates, form):
    try:
        assert parse_days([day.strftime(form) for day in dates]) == [
            day.toordinal() for day in dates
        ]
    except ChronnectomeError as error:
        assert "could be" in str(error)
        assert form in FORMS[6:]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.text("0123456789/-. :Marchday²٣", max_size=12), min_size=1, max_size=3))
def test_any_text_gives_days_or_a_message(texts):
    try:
        assert len(parse_days(texts)) == len(texts)
    except ChronnectomeError as error:
        assert "day" in str(error)


def test_numbers_keep_their_order_and_one_clear_date_settles_the_rest():
    assert parse_days(["10", "Day 2", "d-1", "3.0"]) == [10, 2, -1, 3]
    first, second = parse_days(["30/04/2024", "01/05/2024"])
    assert second - first == 1
    assert parse_days(["March 3rd, 2024"]) == parse_days(["2024-03-03"])


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["03/04/2024", "04/04/2024"], "could be 2024-03-04 or 2024-04-03"),
        (["25/04/2024", "04/26/2024"], "different orders"),
        (["1", "2024-03-03"], "'1' is not understood"),
        (["2024-02-30"], "not understood"),
        (["25042024"], "unclear"),
    ],
)
def test_unclear_days_are_errors(texts, cause):
    with pytest.raises(ChronnectomeError, match=cause):
        parse_days(texts)


def test_labels():
    assert [parse_label(text) for text in ("Pre-ictal", " INTERICTAL", "", "1.0")] == [1, 0, -1, 1]
    with pytest.raises(ChronnectomeError, match="'ictal' is not understood"):
        parse_label("ictal")
