"""An unsent flag takes nothing that is meant for something else, and loses nothing that is meant for it."""

import pytest

from bots.dialogue.models import Draft
from flagfix.work.surveys.models import Answer
from tests.town import SQUARE
from tests.work.places.campaigns import make_survey


@pytest.mark.parametrize(
    ("choice", "answers", "description"), [("My answer for", 1, "Sofa"), ("The problem that", 0, "Sofa\n12")]
)
def test_a_number_that_a_survey_may_want_is_asked_about(town, choice, answers, description):
    helper = town.volunteer(0)
    helper.say("/flag Sofa")
    make_survey(0, answer_kind="number")
    town.settle()
    helper.say("12")
    helper.press(choice)
    assert (Answer.objects.count(), Draft.objects.get().description) == (answers, description)


def test_flag_keeps_the_photo_that_the_bot_was_asking_about(town):
    helper = town.volunteer()
    town.citizen().flag()
    helper.verify()
    helper.press("Accept")
    helper.say("/flag")
    helper.send_location(*SQUARE)
    helper.send_photo(caption="Sofa")
    assert "What does the photo show?" in helper.last.text
    helper.say("/flag")
    assert (Draft.objects.get().photos.count(), Draft.objects.get().description) == (1, "Sofa")
