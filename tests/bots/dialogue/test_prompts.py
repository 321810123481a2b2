"""A question in the chat lasts only while what it asks for is still wanted."""

import pytest
from django.test import Client

from bots.dialogue.models import Draft
from flagfix.api.tokens import issue_token
from flagfix.celery import run_each
from flagfix.core.problems.models import MOST_PHOTOS, Problem
from flagfix.schedule import RETENTION
from flagfix.work.repairs.outcomes import reject_problem
from flagfix.work.surveys.models import Answer
from tests.town import SQUARE, north
from tests.web.helpers import PLACE, Phone, upload
from tests.work.places.campaigns import make_round, make_survey


@pytest.fixture
def fixer(town):
    """A volunteer who has accepted a fix."""
    helper = town.volunteer(0)
    town.citizen().flag()
    helper.verify()
    helper.press("Accept")
    return helper


def fix_on_the_page(helper):
    Phone(helper.volunteer).send(f"/me/offers/{helper.offers.last().pk}/fix/", photo=upload())


def fix_through_the_api(helper):
    headers = {"Authorization": f"Bearer {issue_token(helper.volunteer)}"}
    path = f"/api/v1/me/offers/{helper.offers.last().pk}/answer/"
    Client().post(path, {"answer": "fixed", "photo": upload()}, headers=headers)


def assert_the_next_flag_is_taken(helper):
    helper.send_photo(caption="A sofa")
    assert "Where is the problem?" in helper.last.text
    assert "⚠️" not in helper.last.text
    assert (Draft.objects.get().description, Draft.objects.get().photos.count()) == ("A sofa", 1)


@pytest.mark.parametrize("elsewhere", [fix_on_the_page, fix_through_the_api])
def test_a_fix_finished_elsewhere_ends_the_wait_for_its_photo(fixer, elsewhere):
    fixer.press("Fixed")
    elsewhere(fixer)
    assert_the_next_flag_is_taken(fixer)


@pytest.mark.parametrize("waits_for", ["number", "position"])
def test_a_survey_answered_on_the_page_ends_the_wait(town, waits_for):
    helper = town.volunteer(0)
    town.later(hours=1)
    make_survey(0, answer_kind="number")
    town.settle()
    helper.press("Answer with a number")
    if waits_for == "position":
        helper.say("3")
    Phone(helper.volunteer).send(f"/me/offers/{helper.offers.get().pk}/answer/", value="4", here=PLACE)
    assert_the_next_flag_is_taken(helper)
    assert Answer.objects.get().value == "4"


def test_a_question_is_still_waited_for_when_only_one_of_its_places_has_gone(town):
    helper, other = town.volunteer(0.2), town.volunteer(5)
    make_survey(0, 0.4, 5, answer_kind="number")
    town.settle()
    helper.press("Answer with a number")
    other.send_location(*north(-0.1), live_period=600)
    other.say("1")
    assert helper.offers.first().state == "withdrawn"
    helper.say("lots")
    assert "type just the number" in helper.last.text


@pytest.mark.parametrize("action", ["there", "give_back"])
def test_a_task_ended_on_the_page_ends_the_wait_for_a_location(town, action):
    town.configure(require_presence=True)
    helper = town.volunteer(1)
    town.citizen().flag()
    helper.verify()
    Phone(helper.volunteer).press(helper.offers.get(), action, here=PLACE)
    assert_the_next_flag_is_taken(helper)


def test_a_stop_ticked_off_on_the_page_ends_the_wait_for_a_location(town):
    make_round(1, 1.5, require_presence=True)
    helper = town.volunteer(0)
    helper.say("/round 2")
    helper.press("1. Done")
    Phone(helper.volunteer).press(helper.offers.first(), "done", here="{:.5f}, {:.5f}".format(*north(1)))
    assert_the_next_flag_is_taken(helper)


def test_a_round_begun_on_the_page_ends_the_wait_for_its_start(town):
    make_round(0.3)
    helper = town.volunteer(0)
    town.later(hours=1)
    helper.say("/round 1")
    assert "Where does your round start?" in helper.last.text
    Phone(helper.volunteer).send("/me/round/", stops=1, here=PLACE)
    town.settle()
    assert_the_next_flag_is_taken(helper)


def test_a_home_moved_on_the_page_ends_the_wait_for_it(town):
    helper = town.volunteer(5)
    helper.press_data("join")
    Phone(helper.volunteer).send("/me/home/", here=PLACE)
    assert_the_next_flag_is_taken(helper)


def test_a_photo_held_for_a_fix_that_was_finished_elsewhere_joins_no_flag(fixer):
    fixer.send_photo()
    fix_on_the_page(fixer)
    assert_the_next_flag_is_taken(fixer)


def test_a_photo_for_a_task_that_was_taken_away_is_kept_and_they_are_told(town, fixer):
    fixer.press("Fixed")
    reject_problem(Problem.objects.get())
    town.settle()
    fixer.send_photo()
    assert "This offer has ended" in fixer.last.text
    assert Draft.objects.get().photos.count() == 1


@pytest.mark.parametrize("meanwhile", ["nothing", "fixed on the page", "a night"])
def test_cancel_at_a_prompt_keeps_an_unsent_flag(town, fixer, meanwhile):
    fixer.say("/flag A sofa")
    fixer.press("Fixed")
    if meanwhile == "fixed on the page":
        fix_on_the_page(fixer)
    elif meanwhile == "a night":
        town.later(hours=8)
        run_each(RETENTION)

    fixer.say("/cancel")

    assert "still here" in fixer.last.text
    fixer.press("Finish it")
    assert Draft.objects.get().description == "A sofa"
    fixer.say("/cancel")
    assert not Draft.objects.exists()


def test_an_unsent_flag_does_not_take_a_fixs_photo(fixer):
    fixer.say("/flag A sofa")
    fixer.send_album(2, caption="All clear")
    assert "What does the photo show?" in fixer.last.text

    fixer.press("My fix")

    assert Problem.objects.get().photos.filter(stage="after").count() == 2
    assert (Draft.objects.get().description, Draft.objects.get().photos.count()) == ("A sofa", 0)
    fixer.press("Drop it")
    assert not Draft.objects.exists()


def test_a_photo_joins_the_unsent_flag_when_they_say_so_up_to_its_limit(fixer):
    fixer.say("/flag A sofa")
    fixer.send_location(*SQUARE)
    for count in (1, MOST_PHOTOS):
        fixer.send_album(count)
        fixer.press("The problem that I am flagging")
    assert (Draft.objects.get().description, Draft.objects.get().photos.count()) == ("A sofa", MOST_PHOTOS)
    assert "up to 10 photos" in fixer.last.text


def test_an_edit_that_brings_a_flags_question_back_gets_the_next_message(fixer):
    typed = fixer.say("/flag A sfoa")
    fixer.press("Fixed")
    fixer.edit(typed, "/flag A sofa")
    fixer.send_location(*north(1))
    assert Draft.objects.get().position == north(1)
