"""Real threads, each with its own connection."""

import threading
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from django.db import IntegrityError, connection, transaction

from flagfix.core.dispatch import responses, waves
from flagfix.core.dispatch.models import Offer
from flagfix.core.rewards import ledger
from flagfix.lib.errors import Refused
from tests.factories import configure, make_problem, make_volunteer, run_jobs

pytestmark = pytest.mark.django_db(transaction=True)


def at_once(work, items):
    start = threading.Barrier(len(items))

    def attempt(item):
        start.wait()
        try:
            return work(item)
        except Refused:
            return None
        finally:
            connection.close()

    with ThreadPoolExecutor(len(items)) as pool:
        return list(pool.map(attempt, items))


@pytest.fixture
def wave(campaign):
    configure(campaign, policy="fix-dist", options={"k": 4})
    for _ in range(4):
        make_volunteer()
    make_problem()
    run_jobs()
    return list(Offer.objects.all())


def test_people_who_accept_at_once_give_one_winner(wave):
    assert sum(map(bool, at_once(responses.accept, wave))) == 1
    assert sorted(Offer.objects.values_list("state", flat=True)) == ["accepted", *["withdrawn"] * 3]


@pytest.mark.parametrize("slot", [0, None])
def test_the_database_itself_refuses_a_second_taker(wave, slot):
    responses.accept(wave[0])
    with pytest.raises(IntegrityError), transaction.atomic():
        Offer.objects.filter(pk=wave[1].pk).update(state=Offer.State.ACCEPTED, slot=slot)


@pytest.fixture
def four_workers(monkeypatch):
    monkeypatch.setattr("assign.rules.BATCH", 1)
    monkeypatch.setattr(waves, "_turns", threading.Semaphore(4))


def test_a_burst_leaves_a_workers_other_threads_free(monkeypatch):
    inside, burst_over = threading.Barrier(3), threading.Event()

    def a_long_batch():
        inside.wait()
        burst_over.wait()

    monkeypatch.setattr(waves, "_dispatch_next", a_long_batch)
    with ThreadPoolExecutor(3) as pool:
        try:
            busy = [pool.submit(waves.dispatch_due) for _ in range(2)]
            inside.wait()
            pool.submit(waves.dispatch_due).result(timeout=60)
            assert not any(each.done() for each in busy)
        finally:
            inside.abort()
            burst_over.set()


def test_workers_at_once_keep_to_the_spacing_of_offers(campaign, four_workers):
    configure(campaign, policy="fix-dist", options={"k": 2})
    helpers = [make_volunteer() for _ in range(3)]
    for _ in range(12):
        make_problem()
    at_once(lambda _: waves.dispatch_due(), range(4))
    assert [helper.offers.count() for helper in helpers] == [2, 2, 2]


def test_workers_at_once_never_overspend(campaign, four_workers):
    configure(campaign, reward_unit="EUR", reward_medium=Decimal("0.10"), total_budget=Decimal("0.70"))
    for _ in range(12):
        make_volunteer()
        make_problem()
    at_once(lambda _: waves.dispatch_due(), range(4))
    assert ledger.totals(ledger.unsettled()) == {"EUR": Decimal("0.70")}
    assert Offer.objects.count() == 7
