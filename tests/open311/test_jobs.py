"""A worker may die, stall or meet a fault in the middle of any step."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connection
from django.db.models import F

from flagfix.core.problems.models import Photo, Problem
from flagfix.lib.heartbeats import lease
from flagfix.lib.heartbeats.models import Heartbeat
from flagfix.open311 import handover, pulling
from flagfix.open311.jobs import talk_to_cities
from flagfix.open311.models import Case, Endpoint, MediaHost
from flagfix.transfer import downloads
from flagfix.work.repairs import outcomes
from tests.factories import make_problem
from tests.open311.city import picture

pytestmark = pytest.mark.usefixtures("endpoint")


def referral():
    return outcomes.refer_problem(make_problem("pothole"))


def in_a_thread(work):
    def run():
        try:
            work()
        finally:
            connection.close()

    with ThreadPoolExecutor(1) as pool:
        pool.submit(run).result()


@pytest.mark.parametrize("last_call", ["services.json", "POST", "requests.json", "a.jpg"])
def test_a_killed_workers_step_resumes_within_ten_seconds(city, serve, settings, monkeypatch, last_call):
    photos = serve(lambda call: (200, picture()))
    MediaHost.objects.create(host=photos.host)
    city.add(media_url=f"{photos.url}/a.jpg")
    referred, exchange = referral(), downloads._exchange

    def exchange_and_die(method, url, *args, **kwargs):
        reply = exchange(method, url, *args, **kwargs)
        if method == last_call or url.path.endswith(last_call):
            raise SystemExit
        return reply

    with monkeypatch.context() as patch:
        patch.setattr(downloads, "_exchange", exchange_and_die)
        patch.setattr(lease, "release_lease", lambda *args: None)
        with pytest.raises(SystemExit):
            talk_to_cities()
    # At worst, the next job comes a whole beat after the lease is free.
    age = timedelta(seconds=10 - settings.CELERY_BEAT_SCHEDULE["open311"]["schedule"])
    Heartbeat.objects.update(at=F("at") - age)
    talk_to_cities()
    assert (Case.objects.get(problem=referred).request_id, len(city.posts)) == ("C-2", 1)
    assert (Problem.objects.count(), Photo.objects.count()) == (2, 1)


@pytest.mark.django_db(transaction=True)
def test_a_slow_call_keeps_its_lease_and_no_transaction(city, monkeypatch):
    monkeypatch.setattr(lease, "SECONDS_BETWEEN_RENEWALS", 0.01)
    post, seen = downloads.post, []

    def slow_post(*args):
        began = Heartbeat.objects.get().at - timedelta(minutes=1)
        Heartbeat.objects.update(at=began)
        for _ in range(3000):
            if Heartbeat.objects.get().at > began:
                break
            time.sleep(0.01)
        calls = len(city.server.calls)
        with monkeypatch.context() as patch:
            patch.setattr(lease, "LEASE", timedelta(seconds=50))
            in_a_thread(talk_to_cities)
        seen.append((len(city.server.calls) - calls, connection.in_atomic_block))
        return post(*args)

    monkeypatch.setattr(downloads, "post", slow_post)
    referral()
    talk_to_cities()
    assert (seen, Case.objects.get().state) == ([(0, False)], "open")


@pytest.mark.parametrize("stalled_in", ["get", "post"])
def test_a_worker_that_takes_over_from_a_stalled_one_sends_no_second_request(city, monkeypatch, stalled_in):
    call, once = getattr(downloads, stalled_in), threading.Lock()

    def stall(*args):
        if once.acquire(blocking=False):
            handover.advance_next_case()
        return call(*args)

    monkeypatch.setattr(downloads, stalled_in, stall)
    referral()
    talk_to_cities()
    assert (Case.objects.get().request_id, len(city.posts)) == ("C-1", 1)


def test_a_fault_in_one_step_is_shown_and_stops_no_other(city, monkeypatch):
    def fail(*args, **kwargs):
        raise ZeroDivisionError

    form = handover._form
    bad, good = referral(), referral()
    monkeypatch.setattr(pulling, "import_rows", fail)
    monkeypatch.setattr(
        handover, "_form", lambda case, code: (fail if case.problem == bad else form)(case, code)
    )
    talk_to_cities()
    assert Case.objects.get(problem=good).state == "open"
    assert "on our side" in Case.objects.get(problem=bad).error
    assert Endpoint.objects.get().failing
