"""The shared dialogue, as it reads on WhatsApp."""

import json
from urllib.parse import parse_qs, urlsplit

import pytest

from bots.dialogue.models import Draft, Update
from bots.whatsapp.channel import WhatsApp
from bots.whatsapp.models import Account
from flagfix.campaigns.models import Category
from flagfix.core.outbox.models import Notice
from flagfix.core.people.models import Contact, Person
from flagfix.core.problems.models import Status
from tests.factories import make_problem
from tests.town import SQUARE


def test_a_flag_is_verified_fixed_and_confirmed(whatsapp):
    helper, citizen = whatsapp.volunteer(0.5), whatsapp.citizen(shows_id=False)
    helper.phone.shows_number = False
    assert "live location" not in helper.last.text
    problem = citizen.flag(words="Bags <b>by</b> the gate & more", photo=True)

    assert "Bags <b>by</b> the gate & more" in helper.last.text
    assert (helper.last.kind, bool(helper.last.photo)) == ("button", True)
    helper.verify()
    assert pytest.approx(SQUARE) in [message.location for message in helper.messages]
    assert citizen.heard("is verified")

    helper.press("Accept")
    helper.press("Fixed")
    helper.send_album(2)
    assert citizen.last.photo
    citizen.press("Looks good")

    problem.refresh_from_db()
    assert (problem.status, problem.events.last().kind) == (Status.FIXED, "confirmed")
    assert problem.photos.count() == 3
    assert not Draft.objects.exists()


def test_every_command_and_setting_is_answered_in_the_language_with_the_longest_labels(whatsapp, settings):
    helper = whatsapp.volunteer(language="uk")
    settings.SITE_URL = "https://example.org"
    assert helper.person.language == "uk"
    for name in ("help", "mine", "tasks", "nearby", "round", "balance", "me", "token", "forget", "settings"):
        before = len(helper.messages)
        helper.say(f"/{name}")
        assert len(helper.messages) > before, name
    overview = helper.last
    for label in overview.buttons:
        helper.press(label, overview)
        assert helper.last.buttons or helper.last.kind == "location_request_message"


def test_choices_past_ten_go_in_a_second_list_with_their_whole_labels(whatsapp):
    name = "Abandoned shopping trolley by the canal"
    for number in range(8):
        Category.objects.create(slug=f"extra-{number}", name=f"{name} {number}")
    citizen = whatsapp.citizen()
    citizen.say("/flag")
    assert citizen.last.kind == "location_request_message"
    citizen.send_location(*SQUARE)

    lists = [message for message in citizen.messages if message.kind == "list"]
    assert len(lists) == 2
    assert sum(len(each.buttons) for each in lists) == Category.objects.filter(active=True).count()
    citizen.press(f"{name} 7")
    assert Draft.objects.get().category.slug == "extra-7"


def test_long_words_arrive_whole_before_their_buttons(whatsapp):
    helper, words = whatsapp.volunteer(), " ".join(f"word{number}" for number in range(240))
    whatsapp.citizen().flag(words=words)

    assert words in helper.messages[-2].text
    assert helper.last.button("Accept")


def test_a_refused_press_is_answered_once(whatsapp):
    helper = whatsapp.volunteer()
    make_problem()
    whatsapp.settle()
    offer = helper.press("Accept")
    before = len(helper.messages)

    helper.press("Accept", offer)
    helper.press_data("radius:1")

    again, too_small = helper.messages[before:]
    assert "already accepted" in again.text
    assert too_small.text.startswith("⚠️")


def test_what_is_not_words_or_a_photo_is_explained(whatsapp):
    citizen = whatsapp.citizen()
    citizen.send_sticker()
    assert "only read words, photos" in citizen.last.text
    citizen.send_reaction()
    assert len(citizen.messages) == 1
    citizen.send_video()
    assert "cannot take a video" in citizen.last.text
    citizen.send_photo(b"not a picture", as_file=True)
    assert "not a photo" in citizen.last.text


def test_only_a_plain_pin_is_first_hand(whatsapp):
    helper = whatsapp.volunteer()
    for send, is_first_hand in ((helper.send_venue, False), (helper.send_location, True)):
        send(*SQUARE)
        helper.press("I'm here")
        assert helper.volunteer.located_first_hand is is_first_hand


def test_a_greeting_starts_and_stop_stops_until_they_write_again(whatsapp):
    stranger, helper = whatsapp.citizen(), whatsapp.volunteer()
    stranger.say("STOP")
    assert "nothing more" in stranger.last.text
    assert Person.objects.count() == 1

    helper.say("Stop.")
    make_problem()
    whatsapp.settle()
    assert "nothing more" in helper.last.text
    assert not helper.person.reachable

    helper.say("Hi!")
    stranger.say("hello")
    assert stranger.last.kind == "button"
    assert stranger.last.buttons == ["🚩 Flag a problem", "Become a volunteer"]
    assert helper.person.reachable


@pytest.mark.parametrize(("start", "answer"), [("flag", "Where is"), ("join_default", "What is stored")])
def test_a_link_fills_in_what_starts_its_subject(whatsapp, start, answer):
    link, citizen = urlsplit(WhatsApp().link(start)), whatsapp.citizen()
    assert (link.netloc, link.path) == ("wa.me", f"/{whatsapp.sandbox.number}")
    citizen.say(parse_qs(link.query)["text"][0])
    assert answer in citizen.last.text


def test_there_is_no_link_until_it_is_set_up():
    assert WhatsApp().link("flag") == ""


def test_their_number_is_exported_and_erased(whatsapp):
    helper = whatsapp.volunteer()
    helper.say("/mydata")
    assert json.loads(helper.last.document)["whatsapp.account"][0]["phone"] == helper.number
    assert WhatsApp().show_address(Contact.objects.get()) == f"+{helper.number}"

    helper.say("/forget")
    question = helper.press("Yes, forget me")
    assert "forgotten you" in helper.last.text
    helper.press("Yes, forget me", question)
    assert "Nothing is stored" in helper.last.text

    assert not any(model.objects.exists() for model in (Person, Account, Notice))
    assert not Update.objects.exclude(address="", payload="").exists()
    assert not Update.objects.filter(update_id__startswith="wamid").exists()


def test_a_message_that_arrives_late_does_not_undo_a_stop(whatsapp, later):
    helper = whatsapp.volunteer()
    helper.phone.say("thanks")
    delayed = whatsapp.sandbox.webhooks.waiting.pop()
    later(minutes=5)
    helper.say("Stop, please")
    whatsapp.post(delayed, whatsapp.sandbox.webhooks.headers(delayed))
    whatsapp.settle()
    assert not helper.person.reachable


def test_one_person_cannot_use_up_the_daily_cap(whatsapp, settings, monkeypatch):
    monkeypatch.setattr("bots.whatsapp.channel.FEWEST_REPLIES_A_DAY", 2)
    settings.WHATSAPP_DAILY_CAP = 4
    flooder, other = whatsapp.citizen(), whatsapp.citizen()
    for _ in range(5):
        flooder.say("/mine")
    other.say("/mine")
    assert "not flagged anything" in other.last.text
