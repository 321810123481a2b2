"""An erasure that meets other work. Only PostgreSQL has row locks: SQLite's writers take turns."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.contrib.auth.models import User
from django.db import connection, transaction

from flagfix.core.dispatch import direct
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.offering import lock_volunteers
from flagfix.core.people.models import Person
from flagfix.core.privacy.erasure import erase_person
from flagfix.core.problems.history import lock_problem
from flagfix.work.repairs.outcomes import resolve_problem
from flagfix.work.repairs.work import answer_task
from tests.factories import make_problem, make_volunteer

pytestmark = [
    pytest.mark.django_db(transaction=True),
    pytest.mark.skipif(connection.vendor != "postgresql", reason="Needs row locks."),
]


def erase_in_a_thread(pool, person):
    """Returns once the erasure waits for a lock of ours."""

    def erase():
        try:
            erase_person(person)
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
        lock_volunteers([volunteer.pk], problem.created_at)
        erasing = erase_in_a_thread(pool, volunteer.person)
        direct.ask_by_hand(problem.tasks.get(), volunteer)

    erasing.result()
    assert list(Offer.objects.values_list("state", "volunteer")) == [("withdrawn", None)]
    assert problem.tasks.get().due_at
