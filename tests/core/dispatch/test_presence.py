"""Where presence is required, every way in says why a location will not do."""

import pytest
from django.test import Client

from flagfix.api.tokens import issue_token
from flagfix.core.problems.models import Problem, Status
from tests.town import SQUARE, north
from tests.web.helpers import Phone, words
from tests.work.places.campaigns import make_round, make_survey

TOO_FAR = "is 330 m from the spot, and must be within 200 m"
SECOND_HAND = "not be forwarded, typed or a named place"
TOO_OLD = "more than 10 minutes old"


@pytest.fixture
def helper(town):
    """Has accepted a task, and was last seen 330 m from it."""
    town.configure(require_presence=True)
    helper = town.volunteer(0.33)
    town.citizen().flag()
    helper.press("Accept")
    return helper


def test_the_chat_says_why(town, helper):
    helper.press("It's there")
    assert TOO_FAR in helper.last.text
    assert helper.keyboard
    helper.send_location(*north(0.201))
    assert "is 210 m from the spot" in helper.last.text
    for send in (
        lambda: helper.send_location(*SQUARE, forwarded=True),
        lambda: helper.send_venue(*SQUARE),
        lambda: helper.say("{}, {}".format(*SQUARE)),
    ):
        send()
        assert SECOND_HAND in helper.last.text
    town.later(minutes=11)
    helper.press("It's there")
    assert TOO_OLD in helper.last.text


def test_the_page_says_why(town, helper):
    phone, offer = Phone(helper.volunteer), helper.offers.get()
    assert TOO_FAR in words(phone.press(offer, "there", here="{:.6f}, {:.6f}".format(*north(0.33))))
    town.later(minutes=11)
    shown = words(phone.press(offer, "there", here=""))
    assert TOO_OLD in shown
    assert "browser did not give your location" in shown


def test_the_api_says_why_and_takes_a_position_that_also_moves_their_home(helper):
    app = Client(headers={"Authorization": f"Bearer {issue_token(helper.volunteer)}"})
    path = f"/api/v1/me/offers/{helper.offers.get().pk}/answer/"
    refused = app.post(path, {"answer": "there"})
    assert (refused.status_code, refused.json()["code"]) == (409, "not_present")
    assert TOO_FAR in refused.json()["message"]
    here = {"lat": SQUARE[0], "lon": SQUARE[1], "home": True}
    app.put("/api/v1/me/position/", here, "application/json")
    assert app.post(path, {"answer": "there"}).status_code == 200


def test_a_rounds_stop_says_why(town):
    make_round(0.33, require_presence=True)
    helper = town.volunteer(0)
    helper.say("/round 1")
    helper.press("1. Done")
    assert TOO_FAR in helper.last.text


def test_a_survey_says_why(town):
    helper = town.volunteer(0)
    town.later(minutes=11)
    make_survey(0, require_presence=True)
    town.settle()
    helper.press("Yes")
    assert TOO_OLD in helper.last.text
    helper.send_location(*SQUARE, forwarded=True)
    assert SECOND_HAND in helper.last.text


@pytest.mark.parametrize("taps_fixed", ["in time", "too late", "never"])
def test_a_fixs_photos_wait_for_a_location(town, helper, taps_fixed):
    helper.press("It's there")
    helper.send_location(*SQUARE)
    helper.press("Accept")
    if taps_fixed == "in time":
        helper.press("Fixed")
    town.later(minutes=11)
    if taps_fixed == "too late":
        helper.press("Fixed")
    helper.send_album(2, caption="All clear")
    if taps_fixed == "never":
        helper.press("My fix")
    assert TOO_OLD in helper.last.text
    assert "I have your photo" in helper.last.text
    helper.press("Fixed")
    helper.send_location(*north(0.33))
    assert TOO_FAR in helper.last.text

    helper.send_location(*SQUARE)

    problem = Problem.objects.get()
    assert (problem.status, problem.photos.count()) == (Status.FIXED, 2)
    assert problem.events.get(kind="fixed").note == "All clear"
