"""One person with several contacts, and two accounts that become one."""

from decimal import Decimal

import pytest

from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.volunteers import set_banned
from flagfix.core.people.models import Person, Volunteer
from flagfix.core.rewards import ledger
from flagfix.work.repairs.outcomes import resolve_problem
from tests.factories import make_problem
from tests.invariants import check_invariants
from tests.town import SQUARE
from tests.web.helpers import PLACE, upload
from tests.web.reading import Browser, code_in

CONTACTS = "/me/contacts/"


@pytest.fixture
def one(mailbox, town):
    town.ask_nearest()
    return mailbox("one@example.org").join()


def add(one, other):
    return one.browser.open(CONTACTS).press("Send a code", email=other.address)


def link(one, chat):
    chat.say("/start link")
    page = one.browser.open(CONTACTS).press("Confirm", code=code_in(chat.last.text))
    again = Browser(page.client)
    again.page, again.path = page.page, page.path
    assert "now one" in page.press("Yes, join them").words
    assert "wrong" not in again.press("Yes, join them").words
    check_invariants()
    return page


def channels_of(person):
    return [contact.channel for contact in person.contacts.all()]


def flag_by_email(town, address):
    sent = {"place": PLACE, "seen": "{:.6f},{:.6f}".format(*SQUARE), "category": "litter", "email": address}
    assert "/flag/sent/" in Browser().open("/flag/").press("Send", **sent).path
    town.settle()


@pytest.mark.parametrize("by", ["link", "code"])
def test_an_address_is_added_once_it_is_proved_and_offers_go_to_the_first_alone(by, one, mailbox, town):
    second = mailbox("two@example.org")
    page = add(one, second)
    assert second.follow_link().has("Confirm")
    assert one.person.contacts.count() == 1
    second.follow_link().press("Confirm") if by == "link" else page.press(
        "Confirm", code=code_in(second.last)
    )

    assert "is confirmed" in second.follow_link().words
    page.open(CONTACTS).press(f"Put first: Email {second.address}")
    make_problem()
    town.settle()
    assert (len(one.mail), len(second.mail)) == (1, 2)
    second.follow_link().press("Accept")
    assert (len(one.mail), len(second.mail)) == (1, 3)

    page.press(f"Remove: Email {second.address}")
    assert one.follow_link().has("It's there")
    assert not one.person.notices.filter(address=second.address).exists()


def test_the_last_way_to_sign_in_cannot_be_removed_nor_somebody_elses_contact(one, mailbox):
    other = mailbox("two@example.org").join()
    page = one.browser.open(CONTACTS)
    token = page.page.context["token"]
    for contact in (one.person.contacts.get(), other.person.contacts.get()):
        page.client.post(f"{CONTACTS}{contact.pk}/", {"token": token, "action": "remove"})
    assert one.person.reachable
    assert other.person.reachable


def test_a_careless_press_on_a_link_gives_nobodys_account_away(one, mailbox):
    victim = mailbox("two@example.org").join()
    assert add(one, victim).words.replace("two@", "") == add(
        mailbox("a@example.org").join(), mailbox("new@example.org")
    ).words.replace("new@", "").replace("a@example", "one@example")
    page = victim.follow_link()
    assert not page.has("Confirm")
    page.client.post(page.path)
    assert victim.person != one.person


def test_a_code_for_one_persons_address_is_of_no_use_to_another(one, mailbox):
    second, thief = mailbox("two@example.org"), mailbox("three@example.org").join()
    add(one, second)
    assert "wrong" in thief.browser.open(CONTACTS).press("Confirm", code=code_in(second.last)).words


def test_a_chat_joins_the_web_account_with_its_history(one, town):
    chat = town.volunteer(km=0.1, right=3)
    flagged = chat.flag(at=(41.5, -73.0))
    make_problem()
    town.settle()
    chat.verify("Not there")
    chat.say("/flag")
    before = one.person

    page = link(one, chat)
    assert chat.person == one.person == before
    assert channels_of(before) == ["email", "telegram"]
    assert list(before.problems.all()) == [flagged]
    assert "Tasks done 1" in page.open("/me/history/").words
    assert Volunteer.objects.count() == 1
    chat.say("/mine")
    assert f"#{flagged.pk}" in chat.last.text
    assert one.person.name == "Volunteer"


def test_what_they_do_in_the_chat_is_answered_there_though_mail_comes_first(one, town):
    chat = town.citizen()
    link(one, chat)
    make_problem()
    town.settle()
    assert not chat.last.button("Accept")
    chat.say("/tasks")
    chat.verify()
    assert chat.last.button("Accept")
    assert len(one.mail) == 2


def test_a_reporter_can_answer_wherever_their_news_goes(one, town):
    chat = town.citizen()
    problem = chat.flag(at=(41.5, -73.0))
    link(one, chat)
    resolve_problem(problem)
    assert "Thank you" in one.follow_link().press("Looks good").words
    assert problem.events.last().person == one.person


@pytest.mark.parametrize("address", ["one@example.org", "one+again@example.org"])
def test_nobody_is_asked_to_verify_a_flag_that_gave_their_address(address, one, town):
    flag_by_email(town, address)
    assert not Offer.objects.exists()
    assert not one.browser.open("/me/nearby/").has("Take it: #1")


def test_nor_if_they_join_afterwards_under_another_form_of_it(mailbox, town):
    flag_by_email(town, "some.one+flag@gmail.com")
    mailbox("someone@gmail.com").join()
    town.settle()
    assert not Offer.objects.exists()


@pytest.mark.parametrize("joins", ["before", "after"])
def test_another_form_of_the_fixers_address_does_not_check_their_fix(joins, one, mailbox, town):
    town.configure(reward_unit="EUR", reward_medium=Decimal(1), total_budget=100)
    twin = mailbox("one+2@example.org")
    if joins == "before":
        twin.join(km=0.5)
    problem = make_problem()
    town.settle()
    one.follow_link().press("Accept").press("It's there")
    one.follow_link().press("Accept").press("Fixed").press("Send", photo=upload())
    if joins == "after":
        twin.join()
    town.settle()
    assert not problem.tasks.get(kind="confirm").offers.exists()


def test_one_mailbox_takes_one_slot_of_a_rewarded_task(one, mailbox, town):
    town.configure(reward_unit="EUR", reward_medium=Decimal(1), total_budget=100, verdict="majority")
    town.ask_nearest(k=2)
    twin = mailbox("one+2@example.org").join()
    make_problem()
    town.settle()
    page = twin.follow_link()
    one.follow_link().press("Accept")
    assert not page.press("Accept").has("It's there")


def test_joining_takes_back_an_offer_to_verify_their_own_flag(one, town):
    chat = town.citizen()
    chat.flag()
    page = one.follow_link().press("Accept")
    link(one, chat)
    assert "You have flagged this too" in page.press("It's there").words
    town.settle()
    assert not Offer.objects.filter(state__in=Offer.STANDING).exists()


def test_what_one_account_earned_on_the_others_word_is_not_paid(one, town):
    town.configure(reward_unit="EUR", reward_medium=Decimal(1), total_budget=100)
    chat = town.citizen()
    chat.flag()
    one.follow_link().press("Accept").press("It's there")
    one.follow_link().press("Accept").press("Fixed").press("Send", photo=upload())
    town.settle()
    chat.press("Looks good")
    theirs = ledger.owed().filter(volunteer=one.person.pk)
    assert theirs.count() == 2
    link(one, chat)
    assert theirs.count() == 0


@pytest.mark.parametrize("answers", [0, 1, 2])
def test_one_task_is_done_and_paid_once_by_two_accounts(answers, one, town):
    town.configure(
        reward_unit="EUR", reward_medium=Decimal(1), total_budget=100, verdict="majority", verdict_size=3
    )
    town.ask_nearest(k=2)
    chat = town.volunteer()
    problem = make_problem()
    town.settle()
    if answers:
        chat.verify()
    if answers == 2:
        one.follow_link().press("Accept").press("It's there")
    link(one, chat)
    theirs = one.person.volunteer
    assert theirs.offers.filter(task=problem.tasks.earliest("pk"), state__in=Offer.STANDING).count() == 1
    assert ledger.owed().filter(volunteer=theirs).count() == min(answers, 1)


def test_joining_is_no_way_out_of_a_ban_or_a_suspension(one, town):
    banned, suspended = town.citizen(), town.volunteer(suspended=True)
    banned.say("/link")
    set_banned(banned.person, True)
    page = one.browser.open(CONTACTS).press("Confirm", code=code_in(banned.last.text))
    assert "cannot be used" in page.press("Yes, join them").words
    link(one, suspended)
    assert one.person.volunteer.suspended
    assert Person.objects.count() == 2
