"""Offers by email, answered on the page that their link opens."""

import re

import pytest

from flagfix.core.dispatch.links import offer_link
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.volunteers import set_banned
from flagfix.core.dispatch.willingness import learn
from flagfix.core.privacy.erasure import erase_person
from flagfix.core.problems.models import Problem
from flagfix.schedule import SWEEPS
from tests.factories import asked, configure, make_problem, run_jobs
from tests.town import SQUARE, north, send_emails
from tests.web.helpers import PLACE, make_photo, upload
from tests.web.reading import Browser, first_link
from tests.work.places.campaigns import make_round, make_survey


@pytest.fixture
def one(mailbox, campaign, later):
    configure(campaign, policy="fix-dist", options={"k": 1})
    return mailbox("one@example.org").join()


def settle():
    run_jobs()
    send_emails()


def offered(**details):
    problem = make_problem(**details)
    settle()
    return Offer.objects.get(task__problem=problem)


def test_a_group_with_only_a_mailbox_runs_the_whole_loop(one, mailbox):
    reporter = mailbox("reporter@example.org")
    sent = {
        "place": PLACE,
        "seen": "{:.6f},{:.6f}".format(*SQUARE),
        "category": "litter",
        "email": reporter.address,
    }
    reporter.browser.open("/flag/").press("Send", **sent)
    reporter.follow_link().press("Yes, send me news")
    settle()

    page = one.follow_link().press("Accept")
    assert page.has("Not there")
    assert one.follow_link().press("It's there").has("Since you are there, could you fix it too?")
    assert "is verified" in reporter.last
    page = one.follow_link().press("Accept").press("Fixed")
    assert "is fixed" in page.press("Send", photo=upload()).words
    assert "has been fixed" in reporter.last
    assert "Thank you" in reporter.follow_link().press("Looks good").words
    assert Problem.objects.get().events.last().kind == "confirmed"


def test_an_offer_has_the_photo_the_words_and_the_distance_and_our_link_comes_first(one, settings):
    settings.SITE_NAME = 'Friends of "Mill", Lane'
    words = 'See http://elsewhere.example\n<button href="http://elsewhere.example">Accept</button>'
    offer = offered(description=words, photos=[make_photo()])
    message = one.mail[-1]
    assert first_link(one.last) == offer_link(offer)
    assert words in one.last
    assert "200 m away" in one.last.replace("\xa0", " ")
    page = message.get_body(["html"]).get_content()
    assert 'src="cid:photo"' in page
    assert all(link.startswith(settings.SITE_URL) for link in re.findall(r'href="([^"]*)"', page))
    assert [part["Content-ID"] for part in message.walk() if part.get_content_maintype() == "image"] == [
        "<photo>"
    ]
    assert message["From"].addresses[0].display_name == settings.SITE_NAME


def test_a_scanner_that_opens_every_link_changes_nothing(one):
    offer = offered()
    for link in [*re.findall(r"http\S+", one.last), f"{offer_link(offer)}{offer.pk}/?action=accept"]:
        Browser().open(link)
    assert asked() == [one.person.volunteer]
    assert one.person.reachable


def test_a_second_tap_and_a_stale_page_say_how_it_stands(one):
    offered()
    first, second, third = (one.follow_link() for _ in range(3))
    first.press("Accept")
    assert "already accepted" in second.press("Accept").words
    first.press("Not there")
    assert "already done" in third.press("Decline").words
    assert len(one.mail) == 2  # The instructions were no longer true when their turn came.


def test_a_link_opens_only_its_own_offer(one):
    first, second = offered(), offered()
    browser = Browser().open(offer_link(first))
    assert browser.client.post(f"{offer_link(first)}{second.pk}/", {"action": "accept"}).status_code == 404
    assert browser.open("/me/settings/").page.status_code == 403
    forged = offer_link(second)[:-17] + offer_link(first)[-17:]
    for link in (forged, "/o/x/", f"/o/{'z' * 200}/", "/o/-1aaaaaaaaaaaaaaaa/"):
        assert browser.open(link).page.status_code == 404


@pytest.mark.parametrize("ending", ["time", "ban", "erasure"])
def test_a_link_ends(ending, one, later):
    offered()
    page, link = one.follow_link(), first_link(one.last)
    if ending == "time":
        page.press("Decline")
        later(days=3)
    else:
        erase_person(one.person) if ending == "erasure" else set_banned(one.person, True)
    assert "no longer works" in page.open(link).words


def test_an_offer_stays_open_for_a_day_while_others_are_asked_after_three_hours(one, mailbox, later):
    other = mailbox("two@example.org").join(km=0.5)
    offered()
    later(hours=2.9)
    settle()
    assert asked() == [one.person.volunteer]
    later(hours=0.2)
    settle()
    assert asked() == [one.person.volunteer, other.person.volunteer]
    later(hours=20)
    settle()
    assert one.follow_link().press("Accept").has("It's there")
    assert "somebody else has taken it" in other.follow_link().words


def test_somebody_who_reads_too_late_can_still_take_what_nobody_has(one, later):
    offered()
    later(hours=25)
    settle()
    first, second = one.follow_link(), one.follow_link()
    assert first.press("Take it anyway").has("It's there")
    assert second.press("Take it anyway").has("It's there")


def test_unread_mail_teaches_the_policy_nothing_until_a_week_has_gone_unanswered(one, later, monkeypatch):
    monkeypatch.setattr("flagfix.schedule.SWEEPS", [each for each in SWEEPS if each is not learn])
    lessons = []
    for wait in (1, 7, 1, 1):
        offer = offered()
        if len(lessons) == 2:
            answered = offered()
        later(hours=25)
        if len(lessons) == 3:
            Offer.objects.filter(pk=answered.pk).update(state=Offer.State.DECLINED)
        settle()
        offer.refresh_from_db()
        lessons.append((offer.state, offer.to_learn))
        later(days=wait)
    assert lessons == [("silent", False), ("silent", False), ("silent", True), ("silent", False)]


def test_one_click_stops_the_mail_and_the_offer_goes_to_somebody_else(one, mailbox):
    other = mailbox("two@example.org").join(km=0.5)
    offered()
    message = one.mail[-1]
    assert message["List-Unsubscribe-Post"] == "List-Unsubscribe=One-Click"
    link = message["List-Unsubscribe"].strip("<> ")
    assert Browser().client.post(link, {"List-Unsubscribe": "One-Click"}).status_code == 200
    settle()
    assert asked() == [other.person.volunteer]
    assert "no way to reach you" in one.browser.open("/me/").words
    one.browser.press("Your contacts").press("Start emails again")
    assert one.person.reachable


def test_a_survey_is_answered_by_its_link(one, later):
    survey = make_survey(0.2)
    settle()
    later(hours=1)
    assert "Are the lamps on?" in one.last
    assert "location first" in one.follow_link().press("Yes").words
    page = one.follow_link().press("Yes", here="{}, {}".format(*north(0.2)))
    assert "has been recorded" in page.words
    assert survey.answers.get().volunteer == one.person.volunteer


def test_a_round_is_walked_by_its_link(one):
    make_round(0.3, 0.4, offered_stops=2)
    settle()
    assert "Water it." in one.last
    page = one.follow_link().press("Accept").press("Done: At 0.3").press("Skip: At 0.4")
    assert "has been recorded" in page.words
    assert sorted(Offer.objects.values_list("state", flat=True)) == ["done", "given_back"]
