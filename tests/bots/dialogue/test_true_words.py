"""What the bot says of an offer or a problem is how it stands."""

from decimal import Decimal

import pytest
from django.contrib.auth.models import User

from flagfix.api.tokens import issue_token
from flagfix.campaigns.models import Category
from flagfix.core.dispatch import direct
from flagfix.core.problems.models import Problem
from flagfix.work.repairs import moderation, outcomes
from tests.factories import configure, make_problem
from tests.town import north
from tests.web.helpers import Phone, ask_about
from tests.work.places.campaigns import make_survey


@pytest.fixture
def clerk(db):
    return User.objects.create(username="clerk")


def test_pausing_ends_open_offers_with_that_reason_and_gives_the_day_back(town):
    helper = town.volunteer(0, offers_per_day=2)
    make_survey(0)
    town.citizen().flag()
    offers = [each for each in helper.messages if each.buttons]
    helper.say("/pause")
    assert ["You paused your offers" in each.text for each in offers] == [True, True]
    helper.say("/resume")
    assert helper.find("Accept")


def test_a_survey_that_is_switched_off_says_so_and_gives_the_day_back(town):
    helper, campaign = town.volunteer(0), make_survey(0).campaign
    town.settle()
    configure(campaign, active=False)
    town.settle()
    assert "paused this campaign" in helper.last.text
    assert not helper.offers.get().counted


def test_rewording_a_categorys_question_relabels_no_old_answer(town):
    question = ask_about("litter")
    problem = make_problem(answers={"size": "A van"})
    question.text = "How little?"
    question.save()
    assert Problem.objects.get(pk=problem.pk).public_answers == [("How much?", "A van")]


@pytest.mark.parametrize("ending", ["Not there", "Give back"])
def test_no_message_says_it_is_yours_once_it_has_ended(town, ending):
    helper = town.volunteer()
    town.citizen().flag(photo=True)
    helper.press("Accept")
    helper.say("/tasks")
    assert helper.heard("It is yours")
    helper.press(ending)
    assert not helper.heard("It is yours")


def test_open_offers_follow_a_new_category_and_hidden_words(town, clerk):
    town.ask_nearest(2)
    helper, picky = town.volunteer(), town.volunteer()
    graffiti = Category.objects.get(slug="graffiti")
    picky.volunteer.skipped_categories.add(graffiti)
    problem = town.citizen().flag(words="Rude words")
    moderation.recategorise(problem, graffiti, clerk)
    town.settle()
    assert "Graffiti" in helper.last.text
    assert "switched off" in picky.last.text
    moderation.hide_description(problem, True, clerk)
    town.settle()
    assert not helper.heard("Rude words")
    helper.verify()


def test_a_spent_budget_is_not_blamed_on_the_neighbours(town):
    town.configure(reward_unit="EUR", total_budget=Decimal(1))
    helper, citizen = town.volunteer(), town.citizen()
    problem = citizen.flag()
    assert problem.attention == "no_funds"
    assert "cannot be asked" in citizen.last.text
    town.configure(total_budget=Decimal(10))
    town.later(minutes=15)
    problem.refresh_from_db()
    assert (problem.attention, helper.offers.count()) == ("", 1)


def test_a_task_that_its_own_budget_cannot_pay_for_is_not_blamed_on_them_either(town):
    town.configure(policy="budget-tasc", options={"budget": 0.01})
    town.volunteer()
    assert town.citizen().flag().attention == "no_funds"


def test_the_third_reopening_says_that_staff_have_it(town):
    citizen = town.citizen()
    problem = citizen.flag()
    said = []
    for _ in range(3):
        outcomes.resolve_problem(problem)
        town.settle()
        citizen.press("Still there")
        said.append(citizen.heard("gone to our staff"))
    assert said == [False, False, True]


def test_a_verified_danger_promises_no_volunteer(town, clerk):
    citizen = town.citizen()
    outcomes.verify_problem(citizen.flag("Danger"), clerk)
    town.settle()
    assert "is with our staff" in citizen.last.text


def test_answering_one_problem_in_mine_leaves_the_others_buttons(town):
    citizen = town.citizen()
    first, second = (outcomes.resolve_problem(citizen.flag(at=north(km))) for km in (0, 1))
    town.settle()
    citizen.say("/mine")
    listing = citizen.last
    citizen.press(f"👎 #{first.pk} Still there", listing)
    assert not listing.button(f"👍 #{first.pk} Looks good")
    citizen.press(f"👍 #{second.pk} Looks good", listing)
    assert not listing.buttons


def test_whoever_declined_to_check_is_not_asked_to_fix_but_may_pick_it(town):
    town.ask_nearest()
    refuser, verifier = town.volunteer(0.1), town.volunteer(0.3)
    town.citizen().flag()
    refuser.press("Decline")
    verifier.verify()
    verifier.press("Decline")
    assert refuser.offers.count() == 1
    refuser.say("/nearby")
    refuser.press("Fix")
    assert refuser.find("Fixed")


def test_whoever_gave_a_fix_back_is_not_asked_after_a_reopening(town, clerk):
    town.ask_nearest()
    quitter, fixer, citizen = town.volunteer(0.1), town.volunteer(0.3), town.citizen()
    problem = citizen.flag()
    quitter.verify()
    quitter.press("Accept")
    quitter.press("Give back")
    fixer.fix()
    citizen.press("Still there")
    task = problem.tasks.get(state="open")
    assert (task.offers.count(), direct.askable_by_hand(task)) == (0, [])
    assert direct.tasks_near(quitter.volunteer) == [task]


def test_a_no_to_a_duplicate_holds_for_the_problem_that_is_kept(town, clerk):
    refuser = town.volunteer()
    duplicate = town.citizen().flag()
    refuser.press("Decline")
    moderation.merge_problem(duplicate, make_problem(), clerk)
    town.settle()
    assert refuser.offers.count() == 1


@pytest.mark.parametrize("is_known", [True, False])
@pytest.mark.parametrize("way", ["page", "api"])
def test_somebody_who_blocked_the_bot_keeps_what_they_pick(town, client, way, is_known):
    helper = town.volunteer(paused=True)
    helper.block(notify=is_known)
    task = make_problem().tasks.get()
    if way == "page":
        Phone(helper.volunteer).send(f"/me/tasks/{task.pk}/pick/")
    else:
        client.post(
            f"/api/v1/me/nearby/{task.pk}/pick/",
            headers={"Authorization": f"Bearer {issue_token(helper.volunteer)}"},
        )
    town.settle()
    assert (helper.offers.get().state, helper.person.reachable) == ("accepted", False)


def test_somebody_who_accepts_in_the_chat_and_then_blocks_it_loses_the_task(town):
    helper = town.volunteer()
    town.citizen().flag()
    helper.press("Accept")
    helper.block()
    assert helper.offers.get().state == "undeliverable"
