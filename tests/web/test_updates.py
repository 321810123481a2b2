"""News by email."""

import email
import email.policy

import pytest
from django.test import Client

from flagfix.core.dispatch.volunteers import set_banned
from flagfix.core.people.models import Person
from flagfix.core.privacy.erasure import erase_person
from flagfix.core.privacy.export import export_person
from flagfix.core.privacy.models import KeptBan
from flagfix.core.privacy.retention import forget_unfinished
from flagfix.core.problems.models import Follower, Problem
from flagfix.core.problems.notices import tell_followers
from flagfix.web.followers import CONFIRMATIONS_A_DAY
from flagfix.work.repairs.moderation import merge_problem, reply_to_reporter
from flagfix.work.repairs.outcomes import reject_problem, resolve_problem
from tests.core.privacy.traces import columns_holding
from tests.factories import make_problem
from tests.town import send_emails
from tests.web.helpers import PLACE, link_in, words

ADDRESS = "seven@example.org"


@pytest.fixture
def inbox(mailoutbox):
    def read(address=ADDRESS):
        send_emails()
        return [each for each in mailoutbox if each.to == [address]]

    return read


@pytest.fixture
def follow(inbox):
    def confirmed(problem, address=ADDRESS):
        Client().post(problem.url, {"email": address})
        Client(enforce_csrf_checks=True).post(link_in(inbox(address)[-1].body, "/confirm/"))

    return confirmed


def test_no_news_goes_to_an_address_until_it_is_confirmed(client, inbox):
    problem = make_problem()
    client.post(problem.url, {"email": ADDRESS.upper()})
    assert "Yes, send me news" in words(client.get(link_in(inbox()[0].body, "/confirm/")))
    resolve_problem(problem)
    assert len(inbox()) == 1


def test_a_link_sent_to_one_address_cannot_confirm_another(client, inbox):
    problem = make_problem()
    for address in (ADDRESS, "eight@example.org"):
        client.post(problem.url, {"email": address})
        send_emails()
    assert client.post(link_in(inbox()[0].body, "/confirm/")).status_code == 404
    assert not Follower.objects.filter(confirmed=True)


def test_an_email_reporter_hears_each_outcome_and_only_they_hear_from_staff(
    town, client, inbox, follow, clerk
):
    helper = town.volunteer()
    client.post("/flag/", {"category": "litter", "place": PLACE, "email": ADDRESS})
    client.post(link_in(inbox()[0].body, "/confirm/"))
    problem = Problem.objects.get()
    follow(problem, "eight@example.org")
    reply_to_reporter(problem, "Is it <b> & wet?", clerk)
    town.settle()
    helper.verify()
    helper.fix()

    endings = [each.subject.rpartition(": ")[2] for each in inbox()[1:]]
    assert endings == ["A message from our staff", "Verified", "Fixed"]
    assert "Is it <b> & wet?" in inbox()[1].body
    assert problem.url in inbox()[-1].body
    assert [each.subject for each in inbox("eight@example.org")[1:]] == [each.subject for each in inbox()[2:]]


@pytest.fixture
def flagged(client, inbox):
    """Flagged in a browser, with a confirmed address."""
    client.post("/flag/", {"category": "litter", "place": PLACE, "email": ADDRESS})
    client.post(link_in(inbox()[0].body, "/confirm/"))
    return Problem.objects.get()


def told(problem):
    return list(problem.events.values_list("kind", flat=True))


@pytest.mark.parametrize(("answer", "event"), [("looks_good", "confirmed"), ("still_there", "reopened")])
def test_an_email_reporter_answers_a_fix_once_and_only_by_a_post(flagged, inbox, answer, event):
    resolve_problem(flagged)
    link, browser = link_in(inbox()[-1].body, "/answer/"), Client(enforce_csrf_checks=True)
    assert "Looks good Still there" in words(browser.get(link, {"answer": answer}))
    browser.post(link, {"answer": "maybe"})
    assert told(flagged)[-1] == "fixed"

    assert "Thank you for telling us" in words(browser.post(link, {"answer": answer}))
    for again in ("looks_good", "still_there"):
        assert "nothing to answer" in words(browser.post(link, {"answer": again}))
    assert told(flagged)[-2:] == ["fixed", event]


def test_an_email_reporter_may_dispute_a_rejection_once(town, flagged, inbox, client):
    town.ask_nearest()
    first = town.volunteer(0.1)
    second = town.volunteer(0.2)
    first.verify("Not there")
    link = link_in(inbox()[-1].body, "/answer/")
    assert "Still there: check again" in words(client.get(link))
    assert "Thank you" not in words(client.post(link, {"answer": "looks_good"}))
    assert "We will tell you" in words(client.post(link, {"answer": "still_there"}))
    town.settle()
    second.verify("Not there")

    assert "/answer/" not in inbox()[-1].body
    assert "nothing to answer" in words(client.post(link, {"answer": "still_there"}))
    assert told(flagged).count("disputed") == 1


def test_a_reporter_who_confirms_their_address_after_the_fix_is_asked_at_once(client, inbox):
    client.post("/flag/", {"category": "litter", "place": PLACE, "email": ADDRESS})
    resolve_problem(Problem.objects.get())
    assert "Looks good" in words(client.post(link_in(inbox()[0].body, "/confirm/"), follow=True))


def test_a_confirmed_address_is_not_asked_for_again(flagged, client):
    assert 'name="email"' not in client.get(flagged.url).text
    assert 'name="email"' in Client().get(flagged.url).text


def test_nobody_but_the_reporter_can_answer_a_fix(flagged, follow, inbox, client):
    follow(flagged, "eight@example.org")
    resolve_problem(flagged)
    confirmation, news = inbox("eight@example.org")
    own = link_in(inbox()[-1].body, "/answer/")
    assert "/answer/" not in news.body
    for link in (link_in(confirmation.body, "/confirm/").replace("/confirm/", "/answer/"), own[:-1] + "0/"):
        assert client.post(link, {"answer": "still_there"}).status_code == 404
    client.post(link_in(inbox()[-1].body, "/stop/"))
    assert client.post(own, {"answer": "still_there"}).status_code == 404
    assert told(flagged)[-1] == "fixed"


def test_an_email_reporter_can_reopen_a_rewarded_fix_but_cannot_have_it_paid(town, flagged, inbox, client):
    town.configure(reward_unit="EUR")
    helper = town.volunteer()
    helper.verify()
    helper.fix()
    link = link_in(inbox()[-1].body, "/answer/")
    assert "Looks good" not in words(client.post(link, {"answer": "looks_good"}))
    assert "confirmed" not in told(flagged)
    client.post(link, {"answer": "still_there"})
    assert helper.offers.get(task__kind="fix").proved_right is False


def test_staffs_reason_for_rejecting_is_not_for_followers(follow, inbox, clerk):
    follow(problem := make_problem())
    reject_problem(problem, clerk, "Private land")
    assert "closed by staff" in inbox()[-1].body
    assert "Private land" not in inbox()[-1].body


def test_a_mail_provider_can_stop_the_news_in_one_click(follow, inbox, settings):
    settings.SITE_URL = "https://fix.a-town-with-a-long-name.example.org"  # Long headers get folded.
    follow(problem := make_problem())
    tell_followers(problem, "handed_over")
    sent = email.message_from_bytes(inbox()[-1].message().as_bytes(), policy=email.policy.compat32)
    url = link_in(inbox()[-1].body, "/stop/")
    assert sent["List-Unsubscribe"].strip() == f"<{url}>"
    assert sent["List-Unsubscribe-Post"] == "List-Unsubscribe=One-Click"

    provider = Client(enforce_csrf_checks=True)
    provider.get(url)
    assert problem.followers.get().emails == [ADDRESS]
    tell_followers(problem, "handed_over")
    for _ in range(2):
        assert "have stopped" in words(provider.post(url, {"List-Unsubscribe": "One-Click"}))
    resolve_problem(problem)
    assert (problem.followers.get().emails, len(inbox())) == ([], 2)
    assert not columns_holding(ADDRESS)


def test_a_stop_link_from_before_a_merge_still_stops_the_news(client, follow, inbox, clerk):
    first, second = make_problem(), make_problem()
    follow(second)
    merge_problem(second, first, clerk)
    assert first.url in inbox()[-1].body
    client.post(link_in(inbox()[0].body, "/stop/"))
    assert not Follower.objects.exclude(person=None)


def test_one_mailbox_cannot_be_flooded(inbox):
    problem = make_problem()
    pages = [Client().post(problem.url, {"email": ADDRESS}) for _ in range(CONFIRMATIONS_A_DAY + 1)]
    assert len(inbox()) == CONFIRMATIONS_A_DAY
    assert "written to that address many times" in words(pages[-1])


def test_an_address_is_one_person_who_confirms_each_problem_and_goes_with_the_last(client, follow, inbox):
    first, second, third = (make_problem() for _ in range(3))
    follow(first)
    follow(second)
    Client(headers={"Accept-Language": "es"}).post(third.url, {"email": ADDRESS})  # A stranger types it.
    assert (Person.objects.get().language, Person.objects.get().reachable) == ("en", True)
    stops = [link_in(each.body, "/stop/") for each in inbox()]

    client.post(stops[0])
    for problem in (first, second, third):
        resolve_problem(problem)
    assert [f"#{second.pk}: Fixed" in each.subject for each in inbox()[2:]] == [False, True]
    for link in stops[1:]:
        client.post(link)
    assert not Person.objects.exists()
    assert Follower.objects.count() == 3


def test_an_address_that_is_never_confirmed_is_forgotten_after_a_week(client, inbox, later):
    client.post(make_problem().url, {"email": ADDRESS})
    assert not Person.objects.get().reachable
    assert inbox()
    later(days=8)
    forget_unfinished()
    assert not columns_holding(ADDRESS)


def test_a_ban_holds_for_an_address_even_after_it_has_unsubscribed(flagged, client, inbox):
    resolve_problem(flagged)
    answer, stop = (link_in(inbox()[-1].body, part) for part in ("/answer/", "/stop/"))
    set_banned(Person.objects.get(), True)
    tell_followers(Problem.objects.get(), "fixed")
    assert "/answer/" not in inbox()[-1].body
    assert client.post(answer, {"answer": "still_there"}).status_code == 404
    client.post(stop)
    assert KeptBan.objects.get().campaign == flagged.campaign
    assert not columns_holding(ADDRESS)

    page = client.post("/flag/", {"category": "graffiti", "place": PLACE, "email": ADDRESS})
    assert "That address cannot be used here" in words(page)
    assert (Problem.objects.count(), columns_holding(ADDRESS)) == (1, set())


def test_erasing_somebody_known_by_email_takes_their_words_and_leaves_their_flag(
    flagged, client, inbox, clerk
):
    other = make_problem("graffiti")
    client.post(
        "/flag/",
        {
            "category": "graffiti",
            "place": PLACE,
            "email": ADDRESS,
            "description": "Metoowords",
            "same": other.pk,
        },
    )
    reply_to_reporter(flagged, "Staffreply", clerk)
    secrets = (ADDRESS, "Metoowords", "Staffreply")
    assert all(secret in export_person(Person.objects.get()) for secret in secrets)

    erase_person(Person.objects.get())

    assert not columns_holding(*secrets)
    assert Follower.objects.count() == 2
    assert client.post("/flag/", {"category": "litter", "place": PLACE}, follow=True).status_code == 200


def test_a_merge_confirms_a_follow_that_was_waiting_on_the_other_problem(flagged, inbox, clerk):
    Client().post((kept := make_problem()).url, {"email": ADDRESS})
    merge_problem(flagged, kept, clerk)
    resolve_problem(kept)
    assert "has been fixed" in inbox()[-1].body
