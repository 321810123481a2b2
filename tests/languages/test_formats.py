"""Distances, times, amounts and plurals."""

from datetime import UTC, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from django.utils import translation

from flagfix import clock
from flagfix.campaigns.templatetags.formats import amount, date_and_time, distance, moment

KYIV = ZoneInfo("Europe/Kyiv")
LATE_IN_UTC = datetime(2026, 3, 1, 22, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    ("units", "code", "shown"),
    [
        ("metric", "en", ["10 m", "200 m", "300 m", "1 km", "1.6 km", "20 km"]),
        ("metric", "es", ["10 m", "200 m", "300 m", "1 km", "1,6 km", "20 km"]),
        ("metric", "uk", ["10 м", "200 м", "300 м", "1 км", "1,6 км", "20 км"]),
        ("imperial", "en", ["50 ft", "650 ft", "0.2 mi", "0.6 mi", "1 mi", "12.4 mi"]),
        ("imperial", "es", ["50 pies", "650 pies", "0,2 mi", "0,6 mi", "1 mi", "12,4 mi"]),
    ],
)
def test_a_distance_is_in_the_sites_units_and_the_readers_notation(settings, units, code, shown):
    settings.UNITS = units
    with translation.override(code):
        assert [distance(km) for km in (0, 0.2, 0.304, 0.999, 1.609, 20)] == shown


@pytest.mark.parametrize(
    ("code", "deadline", "date"),
    [
        ("en", "Mon 2 Mar, 00:30", "2 Mar 2026, 00:30"),
        ("es", "lun 2 mar, 00:30", "2 mar 2026, 00:30"),
        ("uk", "пн 2 бер., 00:30", "2 бер. 2026, 00:30"),
    ],
)
def test_a_time_is_local_and_has_its_date_unless_it_is_today_there(monkeypatch, code, deadline, date):
    with translation.override(code):
        monkeypatch.setattr(clock, "now", lambda: LATE_IN_UTC.replace(hour=21))
        assert (moment(LATE_IN_UTC, KYIV), date_and_time(LATE_IN_UTC, KYIV)) == (deadline, date)
        monkeypatch.setattr(clock, "now", lambda: LATE_IN_UTC.replace(day=2, hour=9))
        assert moment(LATE_IN_UTC, KYIV) == "00:30"


def test_an_amount_takes_the_readers_decimal_sign():
    with translation.override("es"):
        assert amount(Decimal("2.5"), "EUR") == "2,50 EUR"


def test_ukrainian_has_its_three_plurals():
    with translation.override("uk"):
        counted = [
            translation.ngettext("%(count)s problem", "%(count)s problems", count) % {"count": count}
            for count in (1, 2, 5, 11, 21, 112)
        ]
    assert counted == ["1 проблема", "2 проблеми", "5 проблем", "11 проблем", "21 проблема", "112 проблем"]
