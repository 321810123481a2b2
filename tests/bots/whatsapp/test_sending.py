"""The 24-hour window, the cap, and the ways in which sending fails."""

import pytest

from bots.dialogue.models import Update
from bots.whatsapp.channel import WhatsApp
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.volunteers import move
from flagfix.core.outbox.availability import spent_today
from flagfix.core.outbox.models import Notice, State
from flagfix.core.outbox.notices import tell
from flagfix.core.problems.models import Status
from flagfix.work.surveys.models import Answer
from tests.factories import make_problem
from tests.town import north
from tests.work.places.campaigns import make_round, make_survey, place


@pytest.fixture
def helper(whatsapp):
    whatsapp.approve_templates()
    return whatsapp.volunteer()


def offer(whatsapp, **details):
    problem = make_problem(**details)
    whatsapp.settle()
    return problem


def write_to(resident, note):
    problem = make_problem(at=(10, 10))
    return tell(resident.person, "news.staff_reply", problem=problem.pk, note=note)


@pytest.mark.parametrize("language", ["en", "uk"])
def test_after_a_day_an_offer_is_a_template_that_can_be_accepted(whatsapp, language):
    whatsapp.approve_templates()
    helper = whatsapp.volunteer(language=language)
    whatsapp.later(hours=24)
    offer(whatsapp, description="Two\n\tlines      apart {{1}} " + "long " * 300)

    template = helper.last
    assert template.template == "flagfix_offer"
    assert (template.buttons[0] == "Accept") == (language == "en")
    assert all(part in template.text for part in ("Two lines apart {{1}}", "⏳", "/o/"))
    helper.press(template.buttons[0])
    assert helper.offers.get().state == Offer.State.ACCEPTED
    assert not helper.last.template


def test_news_that_fails_for_the_window_comes_again_as_a_template_that_can_be_answered(whatsapp, helper):
    citizen = whatsapp.citizen()
    problem = citizen.flag()
    citizen.phone.wrote_at = None
    helper.verify()
    assert (citizen.last.template, citizen.last.buttons) == ("flagfix_news", [])
    assert "is verified" in citizen.last.text

    helper.fix()
    assert citizen.last.template == "flagfix_fixed"
    assert problem.url in citizen.last.text
    assert citizen.transcript().count("Failed with 131047") == 1
    citizen.press("Still there")
    problem.refresh_from_db()
    assert problem.status == Status.REOPENED


def test_a_surveys_template_leads_to_its_choices(whatsapp, helper):
    whatsapp.later(hours=25)
    move(helper.volunteer, *north(0.2), first_hand=True)
    make_survey(0.2, answer_kind="choice", choices="Dry\nPuddles\nFlooded")
    whatsapp.settle()
    assert helper.last.template == "flagfix_question"

    helper.press("Answer it")
    helper.press("Puddles")
    assert Answer.objects.get().value == "Puddles"


def test_a_long_round_keeps_its_deadline_in_a_template_and_can_be_walked(whatsapp, helper):
    whatsapp.later(hours=25)
    move(helper.volunteer, *north(0.2), first_hand=True)
    stops = [place(0.2 + number / 50, name=f"{number} " + "Long Road " * 7) for number in range(12)]
    make_round(*stops, offered_stops=12)
    whatsapp.settle()
    assert helper.last.template == "flagfix_offer"
    assert "… · " in helper.last.text
    assert "Open until" in helper.last.text

    helper.press("Accept")
    assert helper.heard("Directions: https://")
    helper.press("12. Done")
    assert helper.heard("Ticked off")
    assert helper.heard("1 of 12 done")


def test_long_news_is_cut_into_templates_and_each_is_counted(whatsapp, helper):
    whatsapp.later(hours=25)
    write_to(helper, " ".join(words := [f"word{number}" for number in range(300)]))
    whatsapp.settle()

    templates = [message for message in helper.messages if message.template]
    assert set(words) <= {word.strip("“”") for each in templates for word in each.text.split()}
    assert spent_today(WhatsApp()) == len(templates) == 3


def test_a_call_that_finds_the_window_closed_is_followed_by_a_template(whatsapp, helper):
    whatsapp.sandbox.fail(131047)
    offer(whatsapp)
    assert helper.last.template == "flagfix_offer"


def test_a_template_that_is_not_approved_fails_only_its_notice_and_says_why(whatsapp, helper, caplog):
    whatsapp.sandbox.templates.review("PENDING")
    whatsapp.later(hours=25)
    notice = write_to(helper, "Hello")
    whatsapp.settle()

    notice.refresh_from_db()
    assert notice.state == State.FAILED
    assert "whatsapp_templates" in caplog.text
    assert (helper.person.reachable, spent_today(WhatsApp())) == (True, 0)


def test_the_cap_holds_messages_until_the_next_day(whatsapp, helper, settings):
    settings.WHATSAPP_DAILY_CAP = len(helper.messages) + 1
    for note in ("First", "Second"):
        write_to(helper, note)
    whatsapp.settle()
    assert len(helper.messages) == settings.WHATSAPP_DAILY_CAP
    assert "First" in helper.last.text

    whatsapp.later(hours=24, seconds=5)
    assert "Second" in helper.last.text


@pytest.mark.parametrize(
    ("fault", "copies", "billed"),
    [
        *((130429, 1, 1), (131056, 1, 1), (190, 1, 1), (131042, 1, 1)),
        *((131000, 1, 2), ("bad_gateway", 1, 2), ("timeout", 1, 2), ("lost_answer", 2, 2)),
    ],
)
def test_a_failed_call_is_tried_again_and_counted_if_it_may_have_gone(whatsapp, fault, copies, billed):
    citizen = whatsapp.citizen()
    whatsapp.sandbox.fail(fault)
    citizen.say("hi")
    assert Notice.objects.get().state == State.PENDING
    whatsapp.later(seconds=10)
    assert (len(citizen.messages), spent_today(WhatsApp())) == (copies, billed)


def test_another_try_does_not_repeat_the_parts_that_went(whatsapp, helper):
    before = len(helper.messages)
    whatsapp.sandbox.fail(131016, after=1)
    offer(whatsapp, description="long " * 300)
    whatsapp.later(seconds=3)
    assert [message.kind for message in helper.messages[before:]] == ["text", "button"]


def test_an_undeliverable_offer_ends_the_contact_and_goes_to_somebody_else(whatsapp, helper):
    whatsapp.ask_nearest()
    other = whatsapp.volunteer(1)
    helper.phone.fails_with = 131026
    offer(whatsapp)
    assert helper.offers.get().state == Offer.State.UNDELIVERABLE
    assert not helper.person.reachable
    assert other.find("Accept")


def test_a_late_failure_does_not_end_a_contact_that_has_written_since(whatsapp, helper):
    webhooks = whatsapp.sandbox.webhooks
    helper.phone.fails_with, webhooks.holding = 131026, True
    notice = write_to(helper, "Hello")
    whatsapp.settle()
    helper.phone.fails_with, webhooks.holding = None, False
    whatsapp.later(minutes=1)
    helper.say("hi")

    webhooks.release(backwards=True)
    whatsapp.settle()

    notice.refresh_from_db()
    assert (notice.state, helper.person.reachable) == (State.FAILED, True)


def test_a_failure_that_overtakes_its_call_waits_for_it(whatsapp, helper):
    helper.phone.fails_with = 131026
    notice = write_to(helper, "Hello")
    whatsapp.sender.step()
    with whatsapp.sandbox.changed:
        assert whatsapp.sandbox.changed.wait_for(lambda: "Failed" in helper.transcript(), 30)
    whatsapp.receive()
    assert Update.objects.filter(handled=False).count() == 1

    whatsapp.sender.finish(30)
    whatsapp.later(seconds=2)
    notice.refresh_from_db()
    assert notice.state == State.FAILED
