from datetime import datetime, timedelta

import pytest
from django.utils import translation

from flagfix.web import periods

NOW = datetime.fromisoformat("2026-12-24 12:00Z")


@pytest.mark.parametrize(
    ("then", "words"),
    [
        ("2016-06-01 00:00", "10 years ago"),
        ("2016-12-24 12:01", "9 years ago"),
        ("2025-12-24 12:00", "1 year ago"),
        ("2025-12-25 12:00", "11 months ago"),
        ("2026-11-01 12:00", "1 month ago"),
        ("2026-11-25 12:00", "4 weeks ago"),
        ("2026-12-11 12:00", "1 week ago"),
        ("2026-12-17 13:00", "6 days ago"),
        ("2026-12-23 12:01", "23 hours ago"),
        ("2026-12-24 10:10", "1 hour ago"),
        ("2026-12-24 11:01", "59 minutes ago"),
    ],
)
def test_an_age_counts_whole_units(then, words):
    assert periods.age(datetime.fromisoformat(f"{then}Z"), NOW) == words


def test_an_age_is_in_the_readers_language():
    with translation.override("uk"):
        assert periods.age(NOW - timedelta(hours=1, minutes=50), NOW) == "1 годину тому"


@pytest.mark.parametrize(
    ("hours", "words"),
    [(0, "1 minute"), (1.5, "90 minutes"), (36, "36 hours"), (11 * 24, "11 days"), (50 * 24, "7 weeks")],
)
def test_a_length_is_never_rounded_up_by_half_a_week(hours, words):
    assert periods.length(timedelta(hours=hours)) == words
