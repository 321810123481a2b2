"""A notice goes to its person's first contact that works, and on to the next when that one is gone."""

import pytest

from bots.telegram.channel import Telegram
from flagfix.core.outbox.channels import channels
from flagfix.core.outbox.email import letters
from flagfix.core.outbox.models import Notice, State
from flagfix.core.people.models import Person
from flagfix.core.problems.models import Problem
from flagfix.work.repairs.moderation import reply_to_reporter
from flagfix.work.repairs.outcomes import refer_problem, resolve_problem
from tests.factories import configure, deliver, make_person, make_problem, make_volunteer, offer_to, run_jobs
from tests.town import send_emails
from tests.work.repairs.test_referrals import give_contact

ADDRESS = "seven@example.org"


@pytest.fixture(autouse=True)
def _has_a_bot(settings):
    settings.TELEGRAM_BOT_TOKEN = "1:token"


def add_contact(person, channel, address, rank=1, confirmed=True):
    return person.contacts.create(channel=channel, address=address, rank=rank, confirmed=confirmed)


@pytest.mark.parametrize("is_told", [True, False])
def test_news_for_somebody_who_has_blocked_the_bot_goes_by_email_in_their_language(
    town, mail_server, is_told
):
    citizen = town.citizen(language="es")
    citizen.say("/start")
    add_contact(citizen.person, "email", "unproven@example.org", confirmed=False)
    add_contact(citizen.person, "email", ADDRESS, rank=2)
    problem = make_problem(reporter=citizen.person)
    resolve_problem(problem)
    citizen.block(notify=is_told)

    [email] = mail_server.received
    assert (email["To"], "Arreglado" in email["Subject"]) == (ADDRESS, True)
    assert Notice.objects.get(name="news.fixed").state == State.SENT
    assert citizen.person.reachable


def test_a_mailbox_that_does_not_exist_ends_its_contact_and_the_chat_gets_all_that_waited(
    db, mail_server, admin_user
):
    person = make_person(ADDRESS, channel="email")
    add_contact(person, "telegram", "77")
    mail_server.refusals[ADDRESS] = "550 5.1.1 No such user"
    problem = make_problem(reporter=person)
    for words in ("First", "Second"):
        reply_to_reporter(problem, words, admin_user)
    send_emails()

    assert [each.working for each in person.contacts.all()] == [False, True]
    assert [(each.address, "First" in each.content["text"]) for each in deliver()] == [
        ("77", True),
        ("77", False),
    ]


@pytest.mark.parametrize("answer", ["451 4.7.1 Greylisted", "554 5.7.1 Relay access denied"])
def test_a_refusal_that_may_pass_or_be_mended_ends_no_contact(db, mail_server, later, answer):
    mail_server.refusals[ADDRESS] = answer
    resolve_problem(make_problem(reporter=make_person(ADDRESS, channel="email")))
    send_emails()
    assert Notice.objects.get().error.endswith(answer)
    assert Person.objects.get().reachable

    mail_server.refusals.clear()
    later(seconds=16)
    send_emails()
    assert len(mail_server.received) == 1


def test_a_person_whose_last_contact_is_gone_cannot_be_reached(db, mail_server):
    mail_server.refusals[ADDRESS] = "550 5.1.1 No such user"
    resolve_problem(make_problem(reporter=make_person(ADDRESS, channel="email")))
    send_emails()
    assert (Notice.objects.get().state, Person.objects.get().reachable) == (State.FAILED, False)


def test_staff_hear_at_once_of_a_city_address_that_does_not_exist(campaign, mail_server):
    configure(campaign, staff_email="duty@example.org")
    give_contact(ADDRESS)
    mail_server.refusals[ADDRESS] = "550 5.1.1 No such user"
    refer_problem(make_problem("pothole"))
    for _ in range(2):
        send_emails()
        run_jobs()
    assert [each["To"] for each in mail_server.received] == ["duty@example.org"]
    assert Problem.objects.get().attention == "unsent"


def test_an_offer_passes_over_a_channel_that_has_no_words_for_it(campaign, monkeypatch):
    monkeypatch.setattr(channels()["email"], "word", lambda wording: letters.write("offers.unknown", {}))
    volunteer = make_volunteer()
    volunteer.person.contacts.update(rank=2)
    add_contact(volunteer.person, "email", ADDRESS)
    make_problem()
    assert not run_jobs()
    assert not send_emails()
    assert ["Could you verify" in each.content["text"] for each in deliver()] == [True]
    assert offer_to(volunteer).notice.channel == "telegram"


def test_a_task_in_hand_follows_its_volunteer_to_their_next_contact(town):
    helper, other_phone = town.volunteer(), town.citizen()
    other_phone.phone.chat.started = True
    add_contact(helper.person, "telegram", str(other_phone.id))
    town.citizen().flag()
    helper.press("Accept")
    helper.block()
    other_phone.press("It's there")
    assert Problem.objects.get().status == "verified"


def test_a_contact_on_a_channel_that_is_not_set_up_is_passed_over(db, settings):
    settings.TELEGRAM_BOT_TOKEN = ""
    add_contact(person := make_person(), "email", ADDRESS)
    resolve_problem(make_problem(reporter=person))
    assert [each.to for each in send_emails()] == [[ADDRESS]]


def test_tasks_are_repeated_in_the_chat_that_asked_for_them(town):
    helper, other_phone = town.volunteer(), town.citizen()
    add_contact(helper.person, "telegram", str(other_phone.id))
    town.citizen().flag()
    other_phone.say("/tasks")
    assert other_phone.find("Accept")
    assert not helper.find("Accept")


def test_an_offer_that_ended_while_the_bot_was_blocked_says_so_once_it_is_not(town):
    helper = town.volunteer()
    town.citizen().flag()
    offer = helper.last
    helper.block()
    helper.unblock()
    assert "no longer needed" in offer.text


def test_a_chat_that_cannot_edit_answers_with_new_messages(town, monkeypatch):
    monkeypatch.setattr(Telegram, "can_edit", False)
    town.ask_nearest(k=2)
    eager, unwilling = town.volunteer(), town.volunteer()
    town.citizen().flag()
    unwilling.press("Decline")
    eager.verify("Not there")
    assert "I will ask somebody else" in unwilling.last.text
    assert "Thank you for your help" in eager.last.text
    assert not [call for call in town.sandbox.calls if call.method.startswith("edit")]
