"""The rules of "I am free now". Nobody here can be asked by a policy unless a test says so."""

from datetime import timedelta

import pytest

from assign import week
from flagfix import clock
from flagfix.campaigns.models import Category
from flagfix.core.dispatch import responses
from flagfix.core.dispatch.direct import MOST_TASKS_IN_HAND, pick
from flagfix.core.dispatch.free_now import best_offer
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox.models import Notice
from flagfix.lib.errors import Refused
from flagfix.work.repairs.earning import earns_at_once
from tests.factories import configure, make_person, make_problem, make_volunteer, run_jobs
from tests.town import north, send_emails

pytestmark = pytest.mark.usefixtures("campaign")


def task_at(km, hours_left=48, **details):
    problem = make_problem(at=north(km), **details)
    problem.tasks.update(deadline=clock.now() + timedelta(hours=hours_left))
    return problem.tasks.get()


def test_each_decline_brings_the_next_best_whatever_their_pause_and_hours():
    volunteer = make_volunteer(0, paused=True, offers_per_day=1, free_hours=week.written([3]))
    far, near, urgent = task_at(1.5), task_at(0.2), task_at(0.5, hours_left=1)
    suspect = task_at(0)
    Task.objects.filter(pk=suspect.pk).update(credit=Task.Credit.SUSPECT)

    for task in (urgent, near, far, suspect):
        offer = best_offer(volunteer)
        assert (offer.task, best_offer(volunteer)) == (task, offer)
        responses.decline(offer)

    assert best_offer(volunteer) is None
    assert list(Offer.objects.values_list("origin", "counted", "to_learn")) == [("request", False, False)] * 4
    assert not Notice.objects.exists()


def test_it_leaves_out_what_is_not_for_them():
    volunteer = make_volunteer(0)
    volunteer.skipped_categories.set(Category.objects.filter(slug="graffiti"))
    task_at(2.1)
    task_at(0.1, category="graffiti")
    task_at(0.2, reporter=volunteer.person)
    pick(task_at(0.3).pk, make_volunteer())
    responses.give_back(pick(task_at(0.4).pk, volunteer))
    turned_down = task_at(0.5)
    responses.give_back(pick(turned_down.pk, volunteer))
    Task.objects.filter(pk=turned_down.pk).update(state=Task.State.DONE)
    turned_down.pk, turned_down.kind = None, Task.Kind.FIX
    turned_down.save()
    assert best_offer(volunteer) is None

    task = task_at(1.9)
    assert best_offer(volunteer).task == task


def test_a_policys_offer_is_shown_instead_and_one_that_they_missed_comes_again(campaign, later):
    configure(campaign, policy="fix-dist", options={"k": 1})
    volunteer, task = make_volunteer(), task_at(0)
    run_jobs()
    first = volunteer.offers.get()
    assert best_offer(volunteer) == first

    later(hours=1)
    Offer.objects.update(state=Offer.State.SILENT)
    assert (best_offer(volunteer).task, volunteer.offers.count()) == (task, 2)


def test_others_are_asked_after_five_minutes_even_if_it_went_by_email(campaign, later):
    configure(campaign, policy="fix-dist", options={"k": 1})
    volunteer, other = make_volunteer(paused=True), make_volunteer()
    volunteer.person.contacts.update(channel="email", address="one@example.org")
    task_at(0)
    offer = best_offer(volunteer)
    responses.repeat_offer(offer)
    assert len(send_emails()) == 1
    later(minutes=4)
    run_jobs()
    assert not other.offers.exists()

    later(minutes=2)
    run_jobs()
    run_jobs()
    assert other.offers.get().state == Offer.State.OFFERED
    assert volunteer.offers.get(state=Offer.State.OFFERED).expires_at == offer.expires_at


def test_it_says_why_somebody_may_take_nothing(campaign):
    busy = make_volunteer()
    for _ in range(MOST_TASKS_IN_HAND):
        pick(task_at(0).pk, busy)
    task_at(0)
    with pytest.raises(Refused, match="finish or give back"):
        best_offer(busy)
    with pytest.raises(Refused, match="stopped your offers"):
        best_offer(make_volunteer(suspended=True))
    configure(campaign, approve_volunteers=True)
    with pytest.raises(Refused, match="need to approve you"):
        best_offer(make_volunteer())


def test_their_own_word_earns_no_more_than_on_a_task_that_they_picked():
    task = task_at(0, reporter=make_person())
    offer = best_offer(make_volunteer())
    assert [earns_at_once(offer, task.problem, answer) for answer in ("there", "not_there")] == [True, False]


@pytest.mark.parametrize("taken", [1, 6])
def test_queries_do_not_grow_with_the_tasks_that_are_taken(django_assert_num_queries, taken):
    for _ in range(taken):
        pick(task_at(0).pk, make_volunteer())
    volunteer = make_volunteer()
    with django_assert_num_queries(12):
        assert best_offer(volunteer) is None
