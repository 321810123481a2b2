"""An erasure that meets other work. Only PostgreSQL has row locks: SQLite's writers take turns."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.contrib.auth.models import User
from django.db import connection, transaction

from flagfix.core.dispatch import direct
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.offering import lock_volunteers
from flagfix.core.people.contacts import lock_contact
from flagfix.core.people.models import Person
from flagfix.core.privacy.erasure import erase_person
from flagfix.core.problems.history import lock_problem
from flagfix.web import followers
from flagfix.web.corrections import Correction, correct_flag
from flagfix.work.repairs.outcomes import resolve_problem
from flagfix.work.repairs.work import answer_task
from tests.core.privacy.traces import columns_holding
from tests.factories import follow_by_email, make_problem, make_volunteer

pytestmark = [
    pytest.mark.django_db(transaction=True),
    pytest.mark.skipif(connection.vendor != "postgresql", reason="Needs row locks."),
]


def erase_in_a_thread(pool, person, erase_them=erase_person):
    """Returns once the erasure waits for a lock of ours."""

    def erase():
        try:
            erase_them(person)
        finally:
            connection.close()

    erasing = pool.submit(erase)
    waiting = "SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))"
    with connection.cursor() as cursor:
        while not cursor.execute(waiting).fetchone():
            assert not erasing.done(), erasing.exception()
            time.sleep(0.01)
    return erasing


@pytest.mark.parametrize("holds_the_fix", [True, False])
def test_staff_judge_a_volunteers_answer_while_the_volunteer_is_erased(holds_the_fix):
    volunteer, problem = make_volunteer(paused=not holds_the_fix), make_problem()
    answer_task(direct.pick(problem.tasks.get().pk, volunteer), "there")
    assert volunteer.offers.filter(state="offered").exists() == holds_the_fix
    clerk = User.objects.create(username="clerk")

    with ThreadPoolExecutor(1) as pool, transaction.atomic():
        lock_problem(problem.pk)
        erasing = erase_in_a_thread(pool, volunteer.person)
        resolve_problem(problem, clerk)  # Locks the volunteer, to raise their reputation.

    erasing.result()
    assert not Person.objects.exists()
    assert Offer.objects.get(answer="there").proved_right


def test_an_offer_made_while_the_erasure_waits_is_withdrawn_too():
    volunteer, problem = make_volunteer(), make_problem()

    with ThreadPoolExecutor(1) as pool, transaction.atomic():
        lock_problem(problem.pk)
        lock_volunteers([volunteer.pk])
        erasing = erase_in_a_thread(pool, volunteer.person)
        direct.ask_by_hand(problem.tasks.get(), volunteer)

    erasing.result()
    assert list(Offer.objects.values_list("state", "volunteer")) == [("withdrawn", None)]
    assert problem.tasks.get().due_at


def test_a_follower_unsubscribes_while_their_news_is_being_recorded():
    problem = make_problem()
    follower = follow_by_email(problem, "seven@example.org")
    with ThreadPoolExecutor(1) as pool:
        with transaction.atomic():
            resolve_problem(problem)
            stopping = erase_in_a_thread(pool, follower, followers.stop_emails)
        stopping.result()
    assert not columns_holding("seven@example.org")


def test_an_address_is_corrected_while_its_person_is_about_to_lock_the_problem():
    followers.follow(problem := make_problem(), "browser", email="sevne@example.org", is_reporter=True)
    correction = Correction("", {}, "seven@example.org", [], [])
    with ThreadPoolExecutor(1) as pool:
        with transaction.atomic():
            lock_contact("email", "sevne@example.org")
            correcting = erase_in_a_thread(pool, None, lambda _: correct_flag(problem, "browser", correction))
            lock_problem(problem.pk)
        correcting.result()
    assert problem.followers.get().emails == ["seven@example.org"]
