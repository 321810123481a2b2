"""Free hours, a trip and "I am free now" on a volunteer's pages."""

import pytest

from assign import week
from flagfix.core.dispatch.free_now import best_offer
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.responses import repeat_offer
from flagfix.core.dispatch.volunteers import change_preferences
from flagfix.core.outbox.brief import brief_lines
from flagfix.core.outbox.models import Notice
from flagfix.core.people.models import Trip
from flagfix.geo.cells import coarsen
from flagfix.geo.models import Visit
from flagfix.work.repairs.kinds import Verify
from tests.core.privacy.traces import columns_holding
from tests.factories import deliver, make_problem, make_volunteer
from tests.town import north, send_emails
from tests.web.helpers import Phone, words
from tests.web.me.test_settings import open_settings

TRIP = {"place_to": "40.779437, -73.963244", "days": ["0", "2"], "leaves_at": 8, "returns_at": ""}
SATURDAY = 5 * 24


def test_the_grid_changes_only_the_boxes_that_were_changed():
    volunteer = make_volunteer(free_hours=week.written([18, 24 + 9]))
    phone = Phone(volunteer)
    form = open_settings(phone)
    assert form["free_hours"] == ["0-evening", "1-morning"]
    change_preferences(volunteer, free_hours=week.written([18, 24 + 9, 48 + 13]))

    page = phone.send("/me/settings/", **form | {"free_hours": ["0-evening", "5-morning"]})

    volunteer.refresh_from_db()
    assert week.hours_in(volunteer.free_hours) == {18, 48 + 13, *range(SATURDAY + 7, SATURDAY + 12)}
    assert "Mon (18:00–19:00); Wed (13:00–14:00); Sat (07:00–12:00)" in words(page)


def test_sunday_night_runs_into_monday_and_nothing_ticked_is_any_time():
    volunteer = make_volunteer(quiet_from=22, quiet_until=7)
    phone = Phone(volunteer)
    page = words(phone.send("/me/settings/", **open_settings(phone) | {"free_hours": ["6-night"]}))
    assert ("Sun (night)" in page, "cover all of your free hours" in page) == (True, True)
    volunteer.refresh_from_db()
    assert week.hours_in(volunteer.free_hours) == {166, 167, *range(7)}

    page = words(phone.send("/me/settings/", **open_settings(phone) | {"free_hours": []}))
    volunteer.refresh_from_db()
    assert (volunteer.free_hours, "Free hours Any time" in page) == (week.ANY_TIME, True)


def test_free_hours_are_offered_once_after_joining(mailbox):
    browser = mailbox("one@example.org").join().browser
    assert browser.has("Say when you are free")
    assert not browser.open("/me/").has("Say when you are free")


def test_a_trip_starts_at_home_and_can_be_saved_again_as_shown_and_removed():
    volunteer = make_volunteer(quiet_from=22, quiet_until=9)
    phone = Phone(volunteer)
    page = phone.send("/me/trip/", **TRIP)
    assert ("Mon, Wed, out at 08:00" in words(page), "cover this trip" in words(page)) == (True, True)
    ends = Trip.objects.values_list("from_lat", "from_lon", "to_lat", "to_lon")
    assert ends.get() == (*coarsen(*north(0.2)), *coarsen(40.779437, -73.963244))
    assert (columns_holding("40.7794", "73.9632"), Visit.objects.count()) == (set(), 0)

    before = ends.get()
    phone.send("/me/trip/", **page.context["form"].initial | {"returns_at": 0})
    assert (ends.get(), Trip.objects.get().returns_at) == (before, 0)
    assert "back at 00:00" in words(phone.get("/me/settings/"))
    assert phone.get("/me/trip/remove/").status_code == 405
    phone.send("/me/trip/remove/")
    assert not Trip.objects.exists()


@pytest.mark.parametrize(
    ("wrong", "reason"),
    [
        ({"place_from": TRIP["place_to"]}, "same neighbourhood"),
        ({"place_from": "51.5, -0.12"}, "at most 100 km"),
        ({"place_from": "the office"}, "Give the latitude"),
        ({"days": []}, "at least one day"),
    ],
)
def test_a_refused_trip_says_why_and_keeps_what_was_typed(wrong, reason):
    page = Phone(make_volunteer()).send("/me/trip/", **TRIP | wrong)
    assert (reason in words(page), TRIP["place_to"] in page.text, Trip.objects.count()) == (True, True, 0)


def test_i_am_free_now_shows_one_offer_and_sends_no_message():
    volunteer = make_volunteer(paused=True)
    phone = Phone(volunteer)
    make_problem(at=north(5), description="A sofa")
    assert "within 2 km of your home area" in words(phone.send("/me/free/"))
    assert "did not give your location" in words(phone.send("/me/free/", here=""))
    phone.send("/me/free/", here="{}, {}".format(*north(5.1)))
    page = words(phone.send("/me/free/"))
    assert ("A sofa" in page, "100 m away" in page, Notice.objects.count()) == (True, True, 0)
    assert "It is yours" in words(phone.press(volunteer.offers.get(), "accept"))


def test_an_offer_on_a_trip_says_so_everywhere():
    volunteer = make_volunteer()
    make_problem()
    best_offer(volunteer)
    Offer.objects.update(on_trip=True)
    offer = Offer.objects.get()
    repeat_offer(offer)
    in_chat = deliver()[0].content["text"]
    volunteer.person.contacts.update(channel="email", address="one@example.org")
    repeat_offer(offer)
    in_brief = brief_lines(Verify().word(offer, [offer]))[0].text
    for text in (in_chat, send_emails()[0].body, in_brief, words(Phone(volunteer).get("/me/"))):
        assert ("200 m from your trip" in text, "away" in text) == (True, False), text
