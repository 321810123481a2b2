"""/hours, /trip and /free, on Telegram and on WhatsApp."""

import pytest

from assign import week
from flagfix.core.dispatch.trips import set_trip
from flagfix.core.people.models import Trip, Volunteer
from flagfix.geo.cells import coarsen
from flagfix.geo.models import Visit
from tests.bots.whatsapp.fixtures import whatsapp  # noqa: F401
from tests.core.privacy.traces import columns_holding
from tests.factories import make_problem
from tests.languages.reading import latin_words
from tests.town import SQUARE, north

WORK = (40.779437, -73.963244)


@pytest.fixture(params=["town", "whatsapp"])
def chat(request, campaign):
    return request.getfixturevalue(request.param)


def press_each(resident, *labels):
    for label in labels:
        resident.press(label)


def test_free_hours_take_a_few_taps_and_say_what_quiet_hours_hide(chat):
    helper = chat.volunteer(quiet_from=22, quiet_until=7)
    assert "/hours" in helper.last.text
    helper.say("/hours")
    assert len(helper.last.buttons) == 10
    helper.press("Weekends: night")
    assert "cover all of your free hours" in helper.last.text
    helper.press("Weekdays: evening")
    helper.press_data("hours:01234:evening:1")  # A second tap.
    assert "no offers at these times: Weekends (night)" in helper.last.text
    press_each(helper, "Weekends: night", "Back")
    assert "Free hours: Weekdays (evening)" in helper.last.text
    evenings = {24 * day + hour for day in range(5) for hour in range(17, 22)}
    assert week.hours_in(helper.volunteer.free_hours) == evenings

    press_each(helper, "Free hours", "Weekdays: evening")
    assert helper.volunteer.free_hours == week.ANY_TIME
    press_each(helper, "Weekends: morning", "Any time")
    assert "Free hours: Any time" in helper.last.text


def test_a_trip_is_set_changed_and_removed_and_its_exact_end_is_kept_nowhere(chat):
    helper = chat.volunteer(quiet_from=22, quiet_until=7)
    before = list(Volunteer.objects.values("lat", "lon", "located_at")), list(Visit.objects.values())
    helper.say("/trip")
    helper.press("At home")
    helper.send_location(*WORK)
    assert columns_holding("40.7794", "73.9632") == set()
    press_each(helper, "Weekdays", "07:00", "17:00")

    trip = Trip.objects.get()
    assert (trip.from_lat, trip.from_lon, trip.to_lat, trip.to_lon) == (
        *coarsen(*north(0.2)),
        *coarsen(*WORK),
    )
    assert "Weekdays, out at 07:00, back at 17:00" in helper.last.text
    assert "no offers at these times: 06:00–07:00" in helper.last.text
    assert (
        list(Volunteer.objects.values("lat", "lon", "located_at")),
        list(Visit.objects.values()),
    ) == before

    press_each(helper, "Change the times", "Choose days", "Sat", "Tue", "Mon", "Mon", "Continue")
    helper.say("3:30 pm")
    helper.press("No way back")
    assert list(Trip.objects.values_list("to_lat", "days", "leaves_at", "returns_at")) == [
        (trip.to_lat, "15", 15, None)
    ]
    press_each(helper, "Change the ends", "Somewhere else")
    helper.say("{}, {}".format(*WORK))
    helper.send_location(*north(-3))
    assert list(Trip.objects.values_list("from_lat", "days")) == [(trip.to_lat, "15")]
    assert columns_holding("40.7794", "73.9632") == set()
    helper.press("Remove the trip")
    assert not Trip.objects.exists()


def test_a_wrong_answer_about_a_trip_is_explained_and_loses_nothing(town):
    helper = town.volunteer()
    helper.say("/trip")
    helper.press("At home")
    for typed, reason in [
        ("{}, {}".format(*north(0.2)), "same neighbourhood"),
        ("51.5, -0.12", "at most 100 km"),
        ("95.5, 10.5", "Latitude runs"),
        ("the office", "I need a location"),
    ]:
        helper.say(typed)
        assert reason in helper.last.text
    helper.send_location(*WORK)
    helper.press_data("trip_home")
    assert "no longer in use" in helper.toasts[-1]
    helper.press("Every day")
    helper.say("25")
    assert "from 0 to 23" in helper.last.text
    helper.say("8")
    helper.say("8")
    assert "another hour" in helper.last.text
    helper.say("2")
    assert "Every day, out at 08:00, back at 02:00" in helper.last.text


def test_a_trip_set_elsewhere_ends_the_questions(town):
    helper = town.volunteer()
    helper.say("/trip")
    set_trip(helper.volunteer, SQUARE, WORK, "0", 9)
    helper.press("At home")
    assert "no longer in use" in helper.toasts[-1]


def test_free_gives_one_offer_at_a_time_and_then_looks_from_a_location(chat):
    helper = chat.volunteer(0, paused=True)
    Volunteer.objects.update(located_at=None)
    for km, words in [(0.1, "Nearest"), (0.9, "Second"), (6, "Across town")]:
        make_problem(at=north(km), description=words)
    helper.say("/free")
    helper.say("/free")
    assert ("Nearest" in helper.last.text, helper.offers.count()) == (True, 1)
    helper.press("Decline")
    helper.say("/free")
    assert "Second" in helper.last.text
    helper.press("Decline")
    helper.say("/free")
    assert "within 2 km of your home area" in helper.last.text

    helper.send_location(*north(6.3))
    assert ("Across town" in helper.last.text, "300 m away" in helper.last.text) == (True, True)
    helper.press("Accept")
    assert helper.offers.last().state == "accepted"


def test_free_uses_the_pin_that_came_just_before_it(town):
    helper = town.volunteer(paused=True)
    helper.send_location(*north(9))
    helper.say("/free")
    assert "of your last location" in helper.last.text
    assert (helper.volunteer.lat, helper.volunteer.lon) == pytest.approx(north(9))
    helper.say("95.5, 10.5")
    assert "Latitude runs" in helper.last.text


def test_it_all_reads_in_ukrainian_and_fits_whatsapp(whatsapp):  # noqa: F811
    helper = whatsapp.volunteer(language="uk", quiet_from=22, quiet_until=9)
    joining = len(helper.messages) - 1
    for data in ("do:free", "do:hours", "hours:56:morning:1", "do:trip", "trip_home"):
        helper.press_data(data)
    helper.send_location(*WORK)
    for data in ("trip_tick:2", "trip_days:2", "trip_hour:leaves_at:8", "trip_one_way", "do:settings"):
        helper.press_data(data)
    assert Trip.objects.exists()
    assert (
        latin_words(
            " ".join(text for each in helper.messages[joining:] for text in (each.text, *each.buttons))
        )
        == set()
    )
