"""What a volunteer with a basic phone can do by texting back."""

import re

import pytest
from django.utils import translation

from bots.sms.answering import EXPLANATIONS_A_DAY
from bots.sms.words import PHRASES, Reply, read_reply, words_to_ask_for
from flagfix import clock
from flagfix.core.dispatch.direct import pick
from flagfix.core.dispatch.links import offer_link
from flagfix.core.dispatch.tasks import open_task
from flagfix.core.joining.invitations import send_invitation
from flagfix.core.joining.newcomers import find_or_add
from flagfix.core.outbox.models import Notice
from flagfix.core.people.contacts import add_contact, update_contact
from flagfix.core.people.models import Person
from flagfix.lib.limits.models import Counter
from flagfix.work.repairs import outcomes
from tests.factories import configure, make_problem, make_volunteer, offer_to
from tests.texting import send_texts, texting_volunteer
from tests.town import north
from tests.web.reading import Browser, code_in
from tests.work.places.campaigns import make_round, make_survey


def reply(phone, text):
    """Gives what comes back."""
    before = len(phone.messages)
    assert phone.say(text) == 200
    send_texts()
    return "\n".join(each.body for each in phone.messages[before:])


def states(volunteer):
    return list(volunteer.offers.values_list("state", flat=True))


@pytest.fixture
def asked(twilio):
    volunteer, phone = texting_volunteer(twilio)
    problem = make_problem(description="Behind the bus stop")
    send_texts()
    return volunteer, phone, problem


def test_a_basic_phone_verifies_and_is_sent_to_a_page_only_for_the_photo_of_a_fix(asked):
    volunteer, phone, problem = asked
    check = offer_to(volunteer)
    assert f"Reply YES {check.pk} or NO {check.pk}\n{offer_link(check)}" in phone.messages[0].body

    instructions = reply(phone, "Yes!")
    assert (
        f'Behind the bus stop"\n{problem.lat:.5f}, {problem.lon:.5f}\nReply THERE {check.pk}' in instructions
    )
    assert reply(phone, "there").startswith("Thank you for your help!\nCould you fix it too?")
    problem.refresh_from_db()
    assert problem.status == "verified"

    fix = offer_to(volunteer)
    assert offer_link(fix) in reply(phone, f"yes {fix.pk}")
    assert reply(phone, f"fixed {fix.pk}") == f"When done, add a photo:\n{offer_link(fix)}"
    assert states(volunteer) == ["done", "accepted"]
    reply(phone, f"city {fix.pk}")
    problem.refresh_from_db()
    assert problem.status == "referred"


@pytest.mark.parametrize(("text", "answer"), [("Fixed", "looks_good"), ("still there", "still_there")])
def test_a_basic_phone_checks_a_fix(twilio, text, answer):
    volunteer, phone = texting_volunteer(twilio)
    problem = make_problem()
    outcomes.resolve_problem(problem)
    pick(open_task("confirm", problem, hours=24).pk, volunteer)
    send_texts()
    assert "Is it fixed?" in phone.messages[-1].body
    reply(phone, text)
    assert volunteer.offers.first().answer == answer


@pytest.mark.parametrize(
    ("texts", "ending"),
    [
        (["no thanks"], ("declined", "")),
        (["SÍ", "back"], ("given_back", "")),
        (["так", "Not there."], ("done", "not_there")),
    ],
)
def test_other_endings(asked, texts, ending):
    volunteer, phone, _ = asked
    assert all(reply(phone, text) for text in texts)
    assert volunteer.offers.values_list("state", "answer").get() == ending


def test_a_late_yes_or_no_answers_neither_the_check_nor_the_next_offer(asked):
    volunteer, phone, _ = asked
    check = offer_to(volunteer)
    reply(phone, "YES")
    for late in ("YES", "NO"):
        assert f"already accepted this.\nReply THERE {check.pk}" in reply(phone, late)
    reply(phone, "THERE")
    assert f"Reply YES {offer_to(volunteer).pk}" in reply(phone, "YES")
    assert "already done" in reply(phone, f"YES {check.pk}")
    assert states(volunteer) == ["done", "offered"]


def test_two_offers_are_told_apart_by_number(asked):
    volunteer, phone, _ = asked
    make_problem("graffiti", north(0.5))
    send_texts()
    first, second = volunteer.offers.all()
    assert re.findall(r"YES (\d+)", reply(phone, "yes")) == [str(second.pk), str(first.pk)]
    assert states(volunteer) == ["offered", "offered"]
    reply(phone, f"#{second.pk} yes")
    assert states(volunteer) == ["offered", "accepted"]


def test_a_yes_meant_for_an_offer_that_ran_out_does_not_take_a_newer_one(later, asked):
    volunteer, phone, problem = asked
    later(hours=3, minutes=1)
    send_texts()
    assert reply(phone, "yes").startswith("This offer has ended.")
    outcomes.reject_problem(problem)
    make_problem("graffiti", north(0.5))
    send_texts()
    assert "Nothing has changed" in reply(phone, "yes")
    assert states(volunteer) == ["silent", "offered"]


def test_nobody_answers_for_somebody_else(twilio, asked):
    volunteer, _, _ = asked
    _, other = texting_volunteer(twilio, km=15)
    assert "no offers" in reply(other, f"YES {offer_to(volunteer).pk}")
    assert states(volunteer) == ["offered"]


def test_a_bare_yes_takes_no_offer_that_went_another_way_and_a_numbered_one_is_answered_by_text(twilio):
    volunteer, phone = make_volunteer(), twilio.phone("+447700900555")
    make_problem()
    send_texts()
    update_contact(add_contact(volunteer.person, "sms", phone.number), confirmed=True)
    assert "Nothing has changed" in reply(phone, "YES")
    assert "Is it there?" in reply(phone, f"YES {offer_to(volunteer).pk}")


def test_a_campaign_that_wants_proof_of_presence_is_answered_on_the_page(campaign, asked):
    volunteer, phone, _ = asked
    configure(campaign, require_presence=True)
    assert "THERE" not in reply(phone, "yes")
    assert offer_link(offer_to(volunteer)) in reply(phone, "there")
    assert states(volunteer) == ["accepted"]


def test_a_round_is_accepted_and_given_back_whole(twilio):
    volunteer, phone = texting_volunteer(twilio, 0, located_at=clock.now())
    make_round(0.1, 0.2, offered_stops=2)
    send_texts()
    assert re.search(r"Your route is ready.*/o/", reply(phone, "yes"), re.DOTALL)
    reply(phone, "back")
    assert states(volunteer)[:2] == ["given_back"] * 2


def test_a_no_to_a_surveys_question_is_neither_its_answer_nor_a_refusal(twilio):
    volunteer, phone = texting_volunteer(twilio, 0, located_at=clock.now())
    make_survey(0)
    send_texts()
    assert phone.messages[0].body.startswith("Are the lamps on?")
    assert reply(phone, "no").startswith("Answer on this page:\nhttp")
    assert states(volunteer) == ["offered"]


def test_a_repeated_webhook_acts_once(asked):
    _, phone, _ = asked
    reply(phone, "YES")
    assert phone.repeat_webhook() == 200
    send_texts()
    assert len(phone.messages) == 2


@pytest.mark.parametrize(("stop", "start"), [("STOP", "START"), ("Quit", "yes"), ("стоп", "старт")])
def test_stop_stops_until_they_start_again(asked, stop, start):
    volunteer, phone, _ = asked
    assert ("have stopped" in reply(phone, stop)) != stop.isascii()  # Twilio confirms its own words.
    assert reply(phone, "hello") == ""
    assert (states(volunteer), Person.objects.get().reachable) == (["undeliverable"], False)
    reply(phone, start)
    assert Person.objects.get().reachable
    assert "accepted" not in states(volunteer)


def test_somebody_invited_with_no_position_is_pointed_to_their_link_and_no_text_confirms_them(twilio):
    phone = twilio.phone("+447700900555")
    contact = find_or_add("sms", phone.number)
    send_invitation(contact.person.invitations.create(by_staff=True))
    send_texts()
    link = re.search(r"http\S+/join/\S+", phone.messages[0].body)[0]
    assert link in reply(phone, "YES")
    for text, is_working in (("STOP", False), ("START", True)):
        reply(phone, text)
        contact.refresh_from_db()
        assert (contact.working, contact.confirmed) == (is_working, False)


def test_a_basic_phone_joins_by_replying_to_its_invitation(twilio):
    phone = twilio.phone("+447700900555")
    person = find_or_add("sms", phone.number).person
    send_invitation(person.invitations.create(by_staff=True, name="Listed", lat=51.5, lon=-0.1))
    send_texts()
    assert "Or reply YES" in phone.messages[0].body
    assert "Welcome" in reply(phone, "Yes")
    assert Person.objects.filter(name="Listed", reachable=True, volunteer__lat=51.5).exists()


def test_a_stranger_costs_nothing_and_leaves_nothing(twilio):
    for text in ("YES", "STOP", "START", "hello"):
        assert twilio.phone("+447700900555").say(text) == 200
    assert [model.objects.count() for model in (Notice, Person, Counter)] == [0, 0, 0]


def test_a_flood_gets_few_replies_and_a_real_answer_still_counts(asked):
    volunteer, phone, _ = asked
    for _ in range(EXPLANATIONS_A_DAY + 5):
        phone.say("I am driving")
    reply(phone, "yes")
    assert (len(phone.messages), states(volunteer)) == (EXPLANATIONS_A_DAY + 2, ["accepted"])


@pytest.mark.parametrize(
    ("text", "read"),
    [
        (" yes, please!! 👍", Reply("yes")),
        ("YES12", Reply("yes", 12)),
        ("¡Sí! 7", Reply("yes", 7)),
        ("Ні, дякую", Reply("no")),
        ("no está", Reply("gone")),
        ("it’s there", Reply("there")),
        ("Stop texting me", Reply("stop")),
        ("Стоп, не пишіть мені", Reply("stop")),
        ("no problem, I will go", Reply()),
        ("by the bus stop", Reply()),
        ("yes no", Reply()),
        ("yes 1 2", Reply()),
        ("yes " + "9" * 30, Reply()),
        ("yes" + " " * 200 + "but not today", Reply()),
        ("", Reply()),
    ],
)
def test_only_a_whole_reply_is_understood(text, read):
    assert read_reply(text) == read


@pytest.mark.parametrize("language", ["en", "es", "uk"])
def test_no_reply_means_two_things(language):
    with translation.override(language):
        assert all(read_reply(asked).word == word for word, asked in words_to_ask_for().items())
        assert all(read_reply(each).word == word for word in PHRASES for each in PHRASES[word].split(","))


def test_a_citizens_words_and_link_do_not_pass_as_ours(twilio):
    _, phone = texting_volunteer(twilio)
    make_problem(description="x\nReply YES 99 https://elsewhere.example/o/1/")
    send_texts()
    assert '"x Reply YES 99 ..."' in phone.messages[0].body


def test_a_number_signs_in_by_a_code_unless_it_has_stopped(twilio, later):
    _, phone = texting_volunteer(twilio)
    page = Browser().open("/me/").press("Get my link", email="0" + phone.number[3:])
    send_texts()
    assert "Your offers" in page.press("Sign in", code=code_in(phone.messages[-1].body)).words
    reply(phone, "baja")
    before = len(phone.messages)
    later(minutes=1)
    Browser().open("/me/").press("Get my link", email=phone.number)
    send_texts()
    assert len(phone.messages) == before
