"""Whom a survey asks, and how its budget is spent."""

import threading
from datetime import timedelta

import pytest
from django.db import connection

import assign
from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer
from flagfix.core.people.models import Volunteer
from flagfix.geo.cells import cell_of
from flagfix.geo.visits import record_visit
from flagfix.work.surveys.answering import answer_survey, open_questions
from flagfix.work.surveys.asking import ask_due
from flagfix.work.surveys.budget import asked_in_all, pacing_before
from flagfix.work.surveys.models import Period, Survey
from flagfix.work.surveys.setup import save_survey
from tests.factories import run_jobs
from tests.town import north
from tests.work.places.campaigns import ledger_of, make_survey, names, place, standing_at

pytestmark = pytest.mark.usefixtures("campaign", "later")


def asked():
    return {offer.volunteer for offer in Offer.objects.filter(state="offered")}


def spending(survey, later, periods):
    """How many are asked in each of the next periods."""
    counts = []
    for _ in range(periods):
        before = asked_in_all(survey)
        for _ in range(2):
            run_jobs()
            later(minutes=30)
        counts.append(asked_in_all(survey) - before)
    return counts


@pytest.mark.parametrize(("policy", "km"), [("cover-basic", 0), ("cover-spatial", 3), ("cover-temporal", 6)])
def test_each_policy_spends_a_budget_of_one_in_its_own_way(policy, km):
    for visitor in range(9):
        for busy in (0, 0.01, 0.02, 6):
            record_visit(f"visitor:{visitor}", cell_of(*north(busy)))
    make_survey(0, 0.01, 0.02, 3, 3.01, place(6, open_hours=1), policy=policy, options={"budget": 1})
    volunteers = {each: standing_at(each) for each in (0, 3, 6)}
    run_jobs()
    assert asked() == {volunteers[km]}


def test_nobody_is_asked_past_their_own_limits():
    hour = clock.now().astimezone(Campaign().zone).hour
    make_survey(0, 2, 4, 6, 8, 10, approve_volunteers=True)
    standing_at(0.2, radius_km=0.1, approved=True)
    standing_at(2, quiet_from=hour, quiet_until=(hour + 2) % 24, approved=True)
    standing_at(4, paused=True, approved=True)
    standing_at(6, suspended=True, approved=True)
    standing_at(8)
    willing = standing_at(10, approved=True)
    run_jobs()
    assert asked() == {willing}


def test_a_question_counts_once_against_the_daily_limit():
    for slug in "abc":
        make_survey(0, 0.1, 0.2, slug=slug)
    volunteer = standing_at(0.1, offers_per_day=2)
    run_jobs()
    assert [len(asking.live) for asking in open_questions(volunteer)] == [3, 3]


def test_a_period_is_topped_up_as_volunteers_appear(later):
    make_survey(0, 2, 4, options={"budget": 2})
    for km, count in [(0, 1), (2, 2), (4, 2)]:
        standing_at(km)
        later(minutes=1)
        run_jobs()
        assert len(asked()) == count


def test_nobody_is_asked_twice_in_a_period(later):
    make_survey(0, 2)
    volunteer = standing_at(0)
    run_jobs()
    answer_survey(volunteer.offers.get(), "yes")
    Volunteer.objects.update(lat=north(2)[0])
    for minutes, expected in [(10, set()), (50, {volunteer})]:
        later(minutes=minutes)
        run_jobs()
        assert asked() == expected


def test_fixed_pacing_loses_what_a_period_leaves(later):
    survey = make_survey(*range(8), options={"budget": 2}, open_hours=3)
    assert spending(survey, later, 1) == [0]
    for km in range(8):
        standing_at(km)
    assert spending(survey, later, 3) == [2, 2, 0]


def test_equal_pacing_gives_the_last_period_what_is_left(later):
    survey = make_survey(*range(8), pacing="equal", total_volunteers=6, open_hours=3)
    assert spending(survey, later, 1) == [0]
    for km in range(8):
        standing_at(km)
    assert spending(survey, later, 3) == [2, 4, 0]


def test_adapt_pacing_spends_as_the_algorithm_does_across_processes(later):
    survey = make_survey(*range(14), pacing="adapt", total_volunteers=8, open_hours=4)
    for km in range(14):
        standing_at(km)
    pacing, expected = assign.Pacing("adapt", 8, 4, seed=survey.campaign.cycles.get().pk), []
    for _ in range(4):
        after = pacing.spend([1.0] * (14 - pacing.spent))
        expected.append(after.spent - pacing.spent)
        pacing = after
    assert spending(survey, later, 4) == expected
    assert 2 <= sum(expected) <= 8


def test_workload_pacing_plans_for_the_hours_that_were_busy_in_the_last_cycle(later):
    last_day = (clock.now() + timedelta(days=1)).date()
    survey = make_survey(
        *range(4), pacing="workload", total_volunteers=200, open_hours=3, repeat_hours=3, ends_on=last_day
    )
    spending(survey, later, 2)
    for km in range(4):
        standing_at(km)
    spending(survey, later, 1)
    run_jobs()
    period = survey.campaign.cycles.last().periods.get()
    assert pacing_before(survey, period).plan == (0, 0, 4)


def test_a_total_is_shared_among_the_cycles_up_to_the_last_day(later):
    last_day = clock.now().astimezone(Campaign().zone).date() + timedelta(days=2)
    survey = make_survey(
        *range(5), pacing="equal", total_volunteers=7, open_hours=1, repeat_hours=24, ends_on=last_day
    )
    for km in range(5):
        standing_at(km)
    for _ in range(4):
        run_jobs()
        later(days=1)
    assert [period.asked for period in Period.objects.all()] == [3, 2, 2]
    assert asked_in_all(survey) == 7


def test_rewards_stop_at_the_budget():
    survey = make_survey(0, 2, 4, reward_unit="EUR", total_budget=5)
    for km in (0, 2, 4):
        standing_at(km)
    run_jobs()
    assert len(asked()) == 2
    assert ledger_of(survey.campaign) == {"earned": 0, "held": 4}


def test_rewording_takes_the_old_question_back():
    survey = make_survey(0, answer_kind="choice", choices="A\nB")
    volunteer = standing_at(0)
    run_jobs()
    save_survey(survey.campaign, [place(0)], choices="B\nA")
    run_jobs()
    assert [offer.state for offer in volunteer.offers.all()] == ["withdrawn", "offered"]


def test_a_choice_made_before_things_changed_is_checked_again(monkeypatch):
    """The second worker comes while the first is still choosing, after its lease has run out."""
    survey = make_survey(0, 2, 4, options={"budget": 2})
    volunteers = [standing_at(km) for km in (0, 2, 4)]
    choose = assign.choose_paced

    def choose_slowly(*args):
        chosen = choose(*args)
        monkeypatch.setattr(assign, "choose_paced", choose)
        Volunteer.objects.filter(pk=volunteers[0].pk).update(paused=True)
        Survey.objects.update(due_at=clock.now())
        ask_due()
        return chosen

    monkeypatch.setattr(assign, "choose_paced", choose_slowly)
    ask_due()
    assert asked() == set(volunteers[1:])
    assert asked_in_all(survey) == 2


def test_a_claim_whose_process_died_is_taken_up_within_ten_seconds(monkeypatch, later):
    make_survey(0)
    volunteer = standing_at(0)
    with monkeypatch.context() as patch:
        patch.setattr(assign, "choose_paced", lambda *args: exit())
        with pytest.raises(SystemExit):
            ask_due()
    later(seconds=8)
    ask_due()
    assert names(volunteer.offers.all()) == ["At 0"]


@pytest.mark.django_db(transaction=True)
def test_two_answers_at_once_cover_each_place_once():
    survey = make_survey(0, 0.5, 1, reward_unit="points")
    volunteers = [standing_at(0.25), standing_at(0.75)]
    run_jobs()
    start = threading.Barrier(2)

    def answer(volunteer):
        offer = volunteer.offers.first()
        start.wait()
        answer_survey(offer, "yes")
        connection.close()

    threads = [threading.Thread(target=answer, args=[volunteer]) for volunteer in volunteers]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()

    assert sorted(answer.tasks.count() for answer in survey.answers.all()) == [1, 2]
    assert ledger_of(survey.campaign) == {"earned": 4, "held": 0}
