import pytest

from flagfix.core.outbox.models import Notice
from flagfix.core.problems.models import Problem
from flagfix.lib.errors import Refused
from flagfix.open311 import handover
from flagfix.open311.alerts import STUCK
from flagfix.open311.jobs import talk_to_cities
from flagfix.open311.models import Case, Endpoint
from flagfix.work.repairs import outcomes
from tests.factories import configure, make_problem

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
    (sent,) = (call.handler.headers for call in city.server.calls if call.method == "POST")
    assert sent["Content-Type"] == "application/x-www-form-urlencoded; charset=utf-8"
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
    assert (Problem.objects.get().status, Problem.objects.get().attention) == ("referred", STUCK)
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
    assert not Problem.objects.get().events.filter(kind="escalated").exists()


def test_a_referral_that_cannot_be_found_waits_for_staff(city, days_pass):
    accept, city.on_post = city.on_post, lambda store: None
    problem = referral()
    city.add(description=problem.url.removesuffix("/") + "0/")
    talk_to_cities()
    with pytest.raises(Refused, match="on its way"):
        handover.send_again(Case.objects.get())
    days_pass()
    assert (state(), len(city.posts), Problem.objects.get().attention) == (("unsure", ""), 1, STUCK)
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


def alerts():
    return Notice.objects.filter(address="team@example.org").count()


@pytest.mark.parametrize(
    ("reply", "named"),
    [
        (None, "Sent, with no receipt"),
        ((403, [{"code": 403, "description": "Bad key"}]), "Bad key"),
        ((429, b""), "Waiting to be sent"),
        ((201, [{"token": "t"}]), "awaiting its number"),
    ],
)
def test_staff_are_alerted_once_to_a_referral_that_is_stuck(city, campaign, days_pass, reply, named):
    configure(campaign, staff_email="team@example.org")
    accept, city.on_post = city.on_post, lambda store: reply
    problem = referral()
    for _ in range(3):
        days_pass()
    assert (alerts(), Problem.objects.get().attention) == (1, STUCK)
    assert named in problem.events.get(kind="escalated").note
    city.on_post = accept
    handover.send_again(Case.objects.get())
    days_pass()
    assert (alerts(), state(), Problem.objects.get().attention) == (1, ("open", "C-1"), "")


def test_a_citys_note_in_html_reaches_the_reporter_as_words(town, city, days_pass):
    reporter = town.citizen()
    outcomes.refer_problem(reporter.flag("Pothole"))
    talk_to_cities()
    city.requests[0]["status_notes"] = "<p>Guten Tag,&nbsp;</p><p>Loch &lt; 5 cm.<br>Ihre Stadt</p>"
    days_pass()
    town.settle()
    assert "Guten Tag,\nLoch < 5 cm.\nIhre Stadt" in reporter.last.text
