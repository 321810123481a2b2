"""Nobody earns on their own unsupported word, and a reporter has their say first."""

from decimal import Decimal
from functools import partial

import pytest
from django.contrib.auth.models import User
from django.test import Client

from flagfix.api.tokens import issue_token
from flagfix.core.dispatch import direct, responses
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.rewards import ledger
from flagfix.core.rewards.models import Account
from flagfix.lib.errors import Refused
from flagfix.web.reporters import answer_path
from flagfix.work.repairs import outcomes
from flagfix.work.repairs.earning import decide, unsupported
from flagfix.work.repairs.work import answer_task
from tests.core.dispatch.test_races import at_once
from tests.factories import configure, follow_by_email, make_person, make_problem, make_volunteer, run_jobs
from tests.staff.office import OWED, PROBLEMS, Office, text
from tests.staff.pages import OpenPage
from tests.town import SQUARE
from tests.web.helpers import make_photo, value_of, words


@pytest.fixture(autouse=True)
def _rewards(campaign):
    configure(campaign, reward_unit="EUR", total_budget=Decimal(100), policy="fix-dist", options={"k": 1})


def do(volunteer, problem, answer):
    offer = direct.pick(problem.tasks.get(state="open").pk, volunteer)
    return answer_task(offer, answer, photos=[make_photo()] if answer == "fixed" else [])


def earned(volunteer):
    return ledger.owed().filter(volunteer=volunteer).count()


def email_reporter(problem):
    return follow_by_email(problem, "seven@example.org", is_reporter=True)


@pytest.mark.parametrize("answer", ["there", "not_there"])
@pytest.mark.parametrize("source", ["web", "api", "open311"])
@pytest.mark.parametrize("is_offered", [True, False])
def test_an_answer_about_an_anonymous_flag_earns_nothing_by_itself(source, answer, is_offered):
    helper, problem = make_volunteer(), make_problem(source=source)
    if is_offered:
        run_jobs()
    do(helper, problem, answer)
    assert (earned(helper), unsupported().count()) == (0, 1)


@pytest.mark.parametrize(
    ("answer", "is_offered", "earns"), [("there", False, 1), ("not_there", True, 1), ("not_there", False, 0)]
)
def test_somebody_elses_flag_pays_unless_they_chose_it_and_contradict_it(answer, is_offered, earns):
    helper, problem = make_volunteer(), make_problem(reporter=make_person())
    if is_offered:
        run_jobs()
    do(helper, problem, answer)
    assert earned(helper) == earns


@pytest.mark.parametrize("last", ["fixed", "needs_city"])
def test_one_person_cannot_earn_by_playing_every_part(client, last):
    helper, problem = make_volunteer(), make_problem(source="web")
    page = answer_path(email_reporter(problem))
    do(helper, problem, "there")
    do(helper, problem, last)
    client.post(page, {"answer": "looks_good"})
    assert earned(helper) == 0

    if last == "fixed":
        outcomes.confirm_fix(problem, User.objects.create(username="clerk"))
    else:
        outcomes.resolve_problem(problem)  # The city's word.
    assert earned(helper) == 2


def test_another_volunteers_word_settles_it(campaign):
    first, second, problem = make_volunteer(), make_volunteer(), make_problem(source="web")
    do(first, problem, "not_there")
    outcomes.dispute_rejection(problem, None)
    do(second, problem, "not_there")
    assert (earned(first), earned(second)) == (1, 1)

    do(first, problem := make_problem(source="web"), "not_there")
    outcomes.dispute_rejection(problem, None)
    do(second, problem, "there")
    assert (earned(first), [entry.volunteer for entry in unsupported()]) == (1, [second])


def test_the_volunteer_is_told_that_the_reward_waits(town):
    helper = town.volunteer()
    make_problem(source="web")
    town.settle()
    helper.verify("Not there")
    assert "once somebody else confirms" in helper.last.text
    assert "Reward:" not in helper.last.text
    decide(unsupported(), is_earned=False)
    town.settle()
    assert "there is no reward" in helper.last.text


def test_staff_confirm_or_refuse_what_waits():
    ours, theirs = Office("Ours", *SQUARE), Office("Theirs", 10, 10)
    helper = make_volunteer()
    for _ in range(2):
        do(helper, make_problem(source="web"), "not_there")
    believed, doubted = unsupported()
    assert "2 rewards wait for a second word" in text(ours.client.get("/admin/"))
    assert "“Not there” about" in text(ours.client.get(OWED))
    theirs.client.post(OWED, {"decide": "confirm", "reward": doubted.pk})
    ours.client.post(OWED, {"decide": "confirm", "reward": believed.pk})
    ours.client.post(OWED, {"decide": "refuse", "reward": [believed.pk, doubted.pk]})
    assert (earned(helper), Account.objects.get(campaign=ours.campaign).committed) == (1, 2)


@pytest.mark.parametrize("by", ["chat", "email"])
def test_the_reporter_has_a_day_before_anybody_else_checks_a_fix(later, by):
    fixer, other = make_volunteer(), make_volunteer()
    problem = make_problem(reporter=make_person() if by == "chat" else None)
    if by == "email":
        email_reporter(problem)
    do(fixer, problem, "there")
    do(fixer, problem, "fixed")
    check = Task.objects.get(kind="confirm")
    later(hours=23)
    run_jobs()

    assert (direct.tasks_near(other), other.offers.count()) == ([], 0)
    for take in (lambda: direct.pick(check.pk, other), lambda: direct.ask_by_hand(check, other)):
        with pytest.raises(Refused):
            take()
    later(hours=1)
    run_jobs()
    assert direct.tasks_near(other) == [check]


def test_a_button_under_an_earlier_fix_does_nothing_to_a_later_one(town):
    first, second, citizen = town.volunteer(0.1), town.volunteer(0.3), town.citizen()
    problem = citizen.flag()
    first.verify()
    first.fix()
    earlier = citizen.last
    citizen.say("/mine")
    citizen.press("Still there")
    second.fix()

    citizen.press("Still there", earlier)
    assert "More has happened" in citizen.last.text
    citizen.press("Looks good", earlier)
    citizen.press_data(f"still:{problem.pk}")  # As release 0.1 wrote it.
    problem.refresh_from_db()
    assert (problem.status, ledger.unsettled().get().volunteer) == ("fixed", second.volunteer)
    citizen.say("/mine")
    citizen.press("Looks good")
    assert earned(second.volunteer) == 1


def test_a_button_of_release_0_1_still_answers_a_first_fix(town):
    citizen = town.citizen()
    outcomes.resolve_problem(problem := citizen.flag())
    citizen.press_data(f"still:{problem.pk}")
    assert citizen.heard("is reopened")


def test_a_page_left_open_on_an_earlier_fix_does_nothing_to_a_later_one():
    ours, visitor = Office("Ours", *SQUARE), Client()
    outcomes.resolve_problem(problem := make_problem(source="web"))
    link = answer_path(email_reporter(problem))
    answer = {"answer": "still_there", "shown": value_of(visitor.get(link), "shown")}
    staff_pages = [
        OpenPage(ours.client, f"{PROBLEMS}{problem.pk}/do/{name}/") for name in ("reopen", "confirm")
    ]
    outcomes.reopen_problem(problem, ours.user)
    outcomes.resolve_problem(problem)

    assert "your answer was not taken" in words(visitor.post(link, answer))
    for page in staff_pages:
        page.send()
    assert problem.events.last().kind == "fixed"


def test_a_switched_off_campaign_offers_nothing_more(town):
    verifier, other, citizen = town.volunteer(0.1, offers_per_day=1), town.volunteer(0.3), town.citizen()
    problem = citizen.flag()
    verifier.press("Accept")
    citizen.flag("Graffiti")
    unanswered = other.offers.get()
    town.configure(active=False)
    with pytest.raises(Refused, match="paused this campaign"):
        responses.accept(unanswered)

    verifier.press("It's there")

    assert not Offer.objects.filter(state__in=Offer.LIVE)
    assert not ledger.unsettled()
    assert "paused this campaign" in other.last.text
    problem.refresh_from_db()
    assert problem.attention == "switched_off"
    assert not citizen.heard("Nobody nearby")


def test_an_apps_answer_about_an_earlier_fix_does_nothing_to_a_later_one(client):
    reporter = make_volunteer()
    client.defaults["HTTP_AUTHORIZATION"] = f"Bearer {issue_token(reporter)}"
    problem = outcomes.resolve_problem(make_problem(reporter=reporter.person))
    answer = {
        "answer": "still_there",
        "closed_at": client.get(f"/api/v1/problems/{problem.pk}/").json()["closed_at"],
    }
    path = f"/api/v1/me/problems/{problem.pk}/answer/"
    assert client.post(path, answer).status_code == 200
    outcomes.resolve_problem(problem)
    assert client.post(path, answer).status_code == 409


@pytest.mark.django_db(transaction=True)
def test_two_verdicts_on_one_volunteers_answers_deadlock_nobody(campaign):
    configure(campaign, total_budget=Decimal(5000))
    helper, clerk = make_volunteer(offers_per_day=50), User.objects.create(username="clerk")
    for _ in range(12):
        fixed, rejected = make_problem(source="web"), make_problem(source="web")
        for problem, answer in ((fixed, "there"), (rejected, "there"), (rejected, "needs_city")):
            do(helper, problem, answer)
        acts = [
            partial(outcomes.resolve_problem, fixed, clerk),
            partial(outcomes.reject_problem, rejected, clerk, not_there=True),
        ]
        at_once(lambda act: act(), acts)
    assert (earned(helper), unsupported().count()) == (12, 0)
