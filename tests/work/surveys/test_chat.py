"""Surveys as volunteers meet them."""

import pytest
from django.core.files.storage import default_storage

from flagfix.core.problems.models import Photo
from flagfix.work.surveys.models import Answer
from tests.town import north
from tests.work.places.campaigns import ledger_of, make_survey, open_places, place


def ask(town, *places, **fields):
    survey = make_survey(*places, **fields)
    town.settle()
    return survey


def test_one_tap_answers_for_every_circle_that_holds_the_volunteer(town):
    helper = town.volunteer(0.1)
    survey = ask(town, 0, place(0.2, name="<b>Gate</b> & co"), 3, question="Is 1 < 2?", reward_unit="points")
    question = helper.last
    assert "Is 1 < 2?" in question.text
    assert "At 0, <b>Gate</b> & co" in question.text
    assert [offer.counted for offer in helper.offers] == [True, False]

    helper.press("Yes")

    assert open_places() == ["At 3"]
    assert (Answer.objects.get().value, Answer.objects.get().tasks.count()) == ("yes", 2)
    assert "Your answer: Yes" in question.text
    assert not question.buttons
    assert ledger_of(survey.campaign) == {"earned": 2, "held": 0}
    helper.say("/balance")
    assert "not yet paid: 2 pts" in helper.last.text


def test_an_old_position_is_asked_for_again_and_the_answer_counts_where_they_are_now(town):
    helper = town.volunteer(0)
    town.later(hours=1)
    survey = ask(town, 0, 1, answer_kind="choice", choices="Dry\nPuddles\nFlooded", reward_unit="EUR")

    helper.press("Puddles")
    assert helper.keyboard
    helper.say("hello")
    helper.send_location(*north(0.5))
    assert "At 0 is 500 m from you" in helper.last.text
    assert not Answer.objects.exists()
    helper.send_location(*north(1))

    assert "covers 1 place" in helper.last.text
    assert (open_places(), Answer.objects.get().value) == (["At 0"], "Puddles")
    assert ledger_of(survey.campaign) == {"earned": 2, "held": 0}


def test_the_bot_stops_asking_for_a_location_once_the_question_has_ended(town):
    helper = town.volunteer(0)
    town.later(hours=1)
    ask(town, 0)
    helper.press("Yes")
    town.later(hours=1)
    helper.say("hello")
    assert "has ended" in helper.last.text
    helper.send_location(*north(0))
    assert helper.last.button("I'm here")


def test_proof_of_presence_takes_no_forwarded_location(town):
    helper = town.volunteer(0, located_first_hand=False)
    ask(town, 0, require_presence=True)
    helper.press("No")
    helper.send_location(*north(0), forwarded=True)
    assert not Answer.objects.exists()
    helper.send_location(*north(0))
    assert Answer.objects.get().value == "no"


@pytest.mark.parametrize("taps", [True, False])
def test_a_number_is_typed(town, taps):
    helper = town.volunteer(0)
    ask(town, 0, answer_kind="number")
    if taps:
        helper.press("Answer with a number")
    for typed in ("lots", "nan"):
        helper.say(typed)
        assert not Answer.objects.exists()
    helper.say("12,5")
    assert Answer.objects.get().value == "12.5"
    assert "Your answer: 12.5" in helper.last.text


@pytest.mark.parametrize("taps", [True, False])
def test_a_photo_answer_outlasts_its_sender_with_no_name_on_it(town, taps):
    helper = town.volunteer(0)
    town.later(hours=1)
    ask(town, 0, answer_kind="photo", reward_unit="points")
    if taps:
        helper.press("Answer with a photo")
        helper.say("here it is")
        helper.send_album(2)
    else:
        helper.send_photo()
        helper.press("My answer for Lights")
    helper.send_location(*north(0))
    assert "covers 1 place" in helper.last.text
    assert not Photo.objects.exists()

    helper.say("/forget")
    helper.press("Yes, forget me")

    answer = Answer.objects.get()
    assert answer.volunteer is None
    assert default_storage.exists(answer.photo)
    assert [offer.volunteer for offer in answer.tasks.get().offers.all()] == [None]


def test_double_taps_and_stale_or_foreign_buttons_change_nothing(town):
    helper, stranger = town.volunteer(0), town.volunteer(9)
    ask(town, 0, 0.1)
    yes, no, decline = map(helper.last.button_data, ("Yes", "No", "Decline"))
    offer = helper.offers.first().pk
    for data in (yes, decline, f"survey_reply:{offer}"):
        stranger.press_data(data)
    for name in ("accept", "decline", "give_back", "route_accept", "stop_done", "as_answer"):
        helper.press_data(f"{name}:{offer}")
    helper.press_data(f"survey:{offer}:2")
    assert [offer.state for offer in helper.offers] == ["offered"] * 2

    for data in (yes, yes, no, decline):
        helper.press_data(data)

    assert [answer.value for answer in Answer.objects.all()] == ["yes"]
    assert [offer.state for offer in helper.offers] == ["done"] * 2
    assert "already done" in helper.toasts[-1]


@pytest.mark.parametrize("ending", ["Decline", "silence", "/pause", "/forget"])
def test_an_unanswered_question_goes_to_somebody_else_and_frees_its_reward(town, ending):
    first, second = town.volunteer(0.1), town.volunteer(-0.25)
    survey = ask(town, 0, 0.2, reward_unit="points", total_budget=2, wait_minutes=5)
    question = first.last
    assert not second.offers

    if ending == "Decline":
        first.press(ending)
    elif ending == "silence":
        town.later(minutes=5)
    else:
        first.say(ending)
    if ending == "/forget":
        first.press("Yes, forget me")
    else:
        assert not question.buttons
    town.later(minutes=1)

    assert second.find("Decline")
    assert not first.offers.filter(state="offered")
    assert ledger_of(survey.campaign) == {"earned": 0, "held": 2}


def test_a_reward_survives_somebody_else_answering_for_one_of_its_places(town):
    first, second = town.volunteer(0.2), town.volunteer(5)
    survey = ask(town, 0, 0.4, 5, reward_unit="points", total_budget=4)
    second.send_location(*north(-0.1), live_period=600)
    second.press("Yes")
    assert ledger_of(survey.campaign) == {"earned": 2, "held": 2}

    first.press("No")

    assert open_places() == ["At 5"]
    assert ledger_of(survey.campaign) == {"earned": 4, "held": 0}


def test_tasks_repeats_a_question_once_however_often_it_is_sent(town):
    helper = town.volunteer(0)
    ask(town, 0, 0.1)
    helper.say("/tasks")
    helper.say("/tasks")
    assert sum("lamps" in message.text for message in helper.messages) == 3
    helper.press("Yes")
    assert "Your answer" in helper.last.text
