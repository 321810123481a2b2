import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection

from flagfix.errors import Refused
from flagfix.open311 import handover
from flagfix.open311.jobs import talk_to_cities
from flagfix.open311.models import Case, Endpoint
from flagfix.problems.models import Problem
from flagfix.repairs import outcomes
from flagfix.transfer import downloads
from tests.factories import make_problem

pytestmark = pytest.mark.usefixtures("endpoint")


def referral(category="pothole", **details):
    return outcomes.refer_problem(make_problem(category, **details))


@pytest.fixture
def days_pass(later):
    def run():
        for _ in range(3):
            talk_to_cities()
            later(hours=7)

    return run


def state():
    return Case.objects.values_list("state", "request_id").get()


@pytest.mark.parametrize("only", ["json", "xml"])
def test_a_verified_pothole_goes_to_the_city_once_and_its_reporter_hears_how_it_ends(town, city, only):
    city.formats = [only]
    helper, reporter = town.volunteer(), town.citizen()
    problem = reporter.flag("Pothole", words="Deep & wide", photo=True)
    helper.verify()

    def poll():
        town.later(minutes=16)
        talk_to_cities()
        town.settle()

    poll()
    (form,) = city.posts
    assert (form["api_key"], form["service_code"]) == ("city-key", "R12")
    assert form["description"] == f"Deep & wide\n\n{problem.url}"
    assert form.keys() == {"api_key", "service_code", "lat", "long", "description", "media_url"}
    assert "Its number there is C-1" in reporter.last.text

    city.requests[0]["status_notes"] = "Crew booked"
    poll()
    poll()
    assert sum("Crew booked" in message.text for message in reporter.messages) == 1

    city.requests[0] |= {"status": "closed", "status_notes": "Filled"}
    poll()
    assert "has been fixed" in reporter.last.text
    reporter.press("Still there")
    poll()
    assert (Problem.objects.get().status, Problem.objects.get().attention) == ("referred", "referred")
    assert len(city.posts) == 1


def test_a_request_that_the_city_turns_down_is_not_called_fixed(town, city, days_pass):
    reporter = town.citizen()
    outcomes.refer_problem(reporter.flag("Pothole"))
    talk_to_cities()
    city.requests[0] |= {"status": "closed", "status_notes": "Rejected: private road"}
    days_pass()
    town.settle()
    assert Problem.objects.get().status == "rejected"
    assert "The city has closed" in reporter.last.text
    assert "private road" in reporter.last.text


@pytest.mark.parametrize("reply", [None, (502, b"<html>Bad gateway</html>"), (200, b"Thanks"), (200, [])])
def test_a_referral_whose_receipt_is_lost_is_found_and_not_sent_again(city, days_pass, reply):
    city.on_post = lambda store: store() and reply
    referral()
    talk_to_cities()
    assert state() == ("unsure", "")
    days_pass()
    assert (state(), len(city.posts), Problem.objects.count()) == (("open", "C-1"), 1, 1)


def test_a_worker_that_dies_after_sending_does_not_send_again(city, days_pass, monkeypatch):
    def die(*args):
        raise SystemExit

    referral()
    with monkeypatch.context() as patch, pytest.raises(SystemExit):  # noqa: PT012
        patch.setattr(handover, "note_receipt", die)
        talk_to_cities()
    days_pass()
    assert (state(), len(city.posts)) == (("open", "C-1"), 1)


def test_a_referral_that_cannot_be_found_waits_for_staff(city, days_pass):
    accept, city.on_post = city.on_post, lambda store: None
    problem = referral()
    city.add(description=problem.url.removesuffix("/") + "0/")
    talk_to_cities()
    with pytest.raises(Refused, match="on its way"):
        handover.send_again(Case.objects.get())
    days_pass()
    assert (state(), len(city.posts), Problem.objects.get().attention) == (("unsure", ""), 1, "referred")
    assert "Send again" in Case.objects.get().error
    city.on_post = accept
    handover.send_again(Case.objects.get())
    days_pass()
    assert (state(), len(city.posts), Problem.objects.get().attention) == (("open", "C-2"), 2, "")


def test_a_city_that_is_down_or_busy_gets_the_referral_later(city, days_pass):
    accept, city.on_post, city.is_down = city.on_post, lambda store: (429, b""), True
    referral()
    days_pass()
    assert (state(), city.posts) == (("waiting", ""), [])
    assert "503" in Case.objects.get().error
    city.is_down = False
    days_pass()
    assert state() == ("waiting", "")
    city.on_post = accept
    days_pass()
    assert (state(), len(city.requests)) == (("open", "C-1"), 1)


@pytest.mark.parametrize("only", ["json", "xml"])
def test_a_refusal_is_shown_to_staff_and_not_repeated(city, days_pass, only):
    city.formats, city.on_post = (
        [only],
        lambda store: (400, [{"code": 400, "description": "email is required"}]),
    )
    referral()
    referral("streetlight")
    days_pass()
    refused, unmapped = Case.objects.filter(state="refused").order_by("problem")
    assert "email is required" in refused.error
    assert "streetlight=" in unmapped.error
    Endpoint.objects.update(extra_fields="email=team@example.org")
    handover.send_again(refused)
    days_pass()
    assert [form.get("email") for form in city.posts] == [None, "team@example.org"]


def test_a_token_is_exchanged_when_the_number_is_ready(city, days_pass):
    city.on_post = lambda store: (201, [{"token": "t 1"}])
    referral()
    days_pass()
    assert state() == ("token", "")
    city.add(status="closed")
    days_pass()
    assert (state(), len(city.posts)) == (("closed", "C-1"), 1)


def test_a_blackbox_service_is_sent_to_and_left(city, days_pass):
    city.service_type, city.on_post = "blackbox", lambda store: (201, [{"service_notice": "Thanks"}])
    referral()
    days_pass()
    assert (state(), len(city.posts)) == (("untracked", ""), 1)


def test_only_what_is_public_and_still_referred_is_sent(city, days_pass):
    hidden, held, settled, long = (
        referral(description=text) for text in ("secret", "held", "settled", "x" * 5000)
    )
    Problem.objects.filter(pk=hidden.pk).update(description_hidden=True, answers={"who": "secret"})
    Problem.objects.filter(pk=held.pk).update(published=False)
    handover.open_cases()
    outcomes.resolve_problem(settled)
    days_pass()
    short, cut = sorted((form["description"] for form in city.posts), key=len)
    assert (short, len(cut)) == (f"Pothole\n\n{hidden.url}", 4000)
    assert cut.endswith(long.url)
    assert "secret" not in str(city.posts)


@pytest.mark.django_db(transaction=True)
def test_workers_that_race_send_once_and_outside_any_transaction(city, monkeypatch):
    post, start, in_transaction = downloads.post, threading.Barrier(4), []
    monkeypatch.setattr(
        downloads, "post", lambda *args: in_transaction.append(connection.in_atomic_block) or post(*args)
    )
    for _ in range(3):
        referral()

    def work(_):
        start.wait()
        handover.open_cases()
        while handover.advance_next_case():
            pass
        connection.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert (len(city.requests), in_transaction) == (3, [False] * 3)
