"""An upgrade from 0.1 in mid-conversation, as its users meet it. `0.1-midway/make.py` tells the story so far.

These tests look only at phones, mailboxes and pages, so they hold however the tables change.
"""

import json
from datetime import timedelta

import pytest
from django.apps import apps
from django.core.management import call_command
from django.test import Client, override_settings

from flagfix.core.problems.models import Problem
from flagfix.ops.backups.tables import dump_table, tables_of
from tests.release.midway import FOLDER, OUTSIDE, STOPPED_AT, Midway
from tests.release.past import go_back_to
from tests.release.shapes import as_rows, assert_whole, rows_in
from tests.web.helpers import link_in, words

# What each new message must show, in order. Nobody else gets any.
OWED_IN_CHATS = {
    "cut off": ["/flag – Flag a problem"],
    "accepter": ["(location 44.69291, -73.99110)", "Go and have a look"],
    "exporter": ["(document)"],
    "unasked": ["Could you verify"],
    "staff": ["The danger heap"],
    "reporter of stored press": ["Nobody nearby is free"],
    "stored stranger": ["волонтер"],
}
OWED_BY_EMAIL = {
    "staff": "The danger heap",
    "roads": "The pothole heap",
    "reader": "has been referred",
    "leaver": "has been referred",
    "newcomer": "/confirm/",
}


@pytest.fixture(scope="module")
def restored(django_db_setup, django_db_blocker):
    """Once, since it takes seconds. What each test does is rolled back."""
    with django_db_blocker.unblock():
        try:
            with pytest.MonkeyPatch.context() as patch, override_settings(SECRET_KEY=OUTSIDE["secret_key"]):
                go_back_to(STOPPED_AT + timedelta(seconds=10), patch)
                call_command("restore", FOLDER / "backup.zip")
            yield
        finally:
            call_command("flush", interactive=False)


@pytest.fixture
def stopped(restored, town, mailoutbox, settings, monkeypatch):
    """The site has been upgraded, and has done nothing yet."""
    settings.SECRET_KEY = OUTSIDE["secret_key"]
    go_back_to(STOPPED_AT + timedelta(minutes=2), monkeypatch)
    return Midway(town, mailoutbox)


@pytest.fixture
def midway(stopped):
    start(stopped.town)
    return stopped


def start(town):
    town.sender.recover()  # As the bot does when it starts.
    town.settle()


def problem(name):
    return Problem.objects.get(pk=OUTSIDE["problems"][name])


def assert_shows(messages, phrases):
    shown = list(map(repr, messages))
    assert len(shown) == len(phrases), shown
    for each, phrase in zip(shown, phrases, strict=True):
        assert phrase in each


def post(link, **form):
    """With no cookies, as from a link in an email."""
    return Client(enforce_csrf_checks=True).post(link, form)


def test_every_row_is_still_there(restored, db):
    now = {model._meta.db_table: dump_table(model) for model in tables_of(apps)}
    assert_whole(rows_in(FOLDER / "backup.zip"), {table: as_rows(lines) for table, lines in now.items()})


def test_all_that_was_unsent_or_unhandled_arrives_once(midway, mailoutbox):
    midway.town.later(minutes=1)

    for name in OUTSIDE["chats"].keys() - {"early bird", "stored photo"}:
        assert_shows(midway.new_messages(name), OWED_IN_CHATS.get(name, []))
    assert sorted(email.to[0].partition("@")[0] for email in mailoutbox) == sorted(OWED_BY_EMAIL)
    for name, phrase in OWED_BY_EMAIL.items():
        assert phrase in midway.new_emails(name)[0].body

    offer = midway["unasked"].last
    assert (offer.photo[:2], offer.buttons) == (b"\xff\xd8", ["✅ Accept", "Decline"])
    assert json.loads(midway["exporter"].last.document)["person"]["name"] == "exporter"
    (summary,) = [each for each in midway.new_messages("stored photo") if "Paint on the wall" in each.text]
    assert "With your photo" in summary.text
    news = midway.new_emails("reader")[0]
    assert news.message()["List-Unsubscribe"].strip() == f"<{link_in(news.body, '/stop/')}>"
    assert news.message()["List-Unsubscribe-Post"] == "List-Unsubscribe=One-Click"

    edits = {
        "accepter": "It is yours",
        "skipper": "Describe it",
        "forgotten": "I have forgotten you",
        "stored press": "I will ask somebody else",
    }
    for name, phrase in edits.items():
        assert phrase in midway.old_message(name).text
        assert midway.old_message(name).edits == 1

    # They accepted on their page before the offer had left, so it may be edited or dropped.
    early = [repr(message) for message in midway.new_messages("early bird")]
    for phrase, times in {"(location": 1, "Go and have a look": 1, "Accept]": 0}.items():
        assert sum(phrase in each for each in early) == times, early


def test_an_upgrade_that_takes_hours_loses_no_offer_and_repeats_none(stopped, monkeypatch):
    go_back_to(STOPPED_AT + timedelta(hours=3), monkeypatch)
    start(stopped.town)
    stopped.town.settle()

    for name in ("cut off", "exporter", "staff"):
        assert_shows(stopped.new_messages(name), OWED_IN_CHATS[name])
    for name in ("accepter", "early bird"):
        assert sum(bool(message.button("It's there")) for message in stopped.new_messages(name)) == 1
    for name in ("asked", "unasked", "surveyed"):
        assert_shows(stopped.new_messages(name), ["Open until 13:30"])
    assert "It is yours until Wed 4 Jun, 13:00" in stopped.old_message("walker").text


def test_the_buttons_of_offers_and_tasks_work_and_edit_their_old_messages(midway):
    accepted = midway["asked"].press("Accept")
    assert "It is yours" in accepted.text
    assert "somebody else has taken it" in midway.old_message("rival").text
    assert not accepted.buttons + midway.old_message("rival").buttons

    instructions = midway["taker"].press("It's there")
    assert "Thank you for your help" in instructions.text
    assert_shows(midway.new_messages("reporter of accepted"), ["is verified"])

    offer = midway["unasked"].press("Accept")
    assert "It is yours" in offer.text


def test_a_draft_is_finished_and_a_fix_photo_counts(midway):
    drafter = midway["drafter"]
    drafter.send_photo(caption="A tag on the gate")
    assert not midway.old_message("drafter").buttons
    drafter.press("Send")
    flagged = Problem.objects.latest("id")
    assert (flagged.category.slug, flagged.description) == ("graffiti", "A tag on the gate")

    midway["stored photo"].press("Send")
    flagged = Problem.objects.latest("id")
    assert (flagged.description, flagged.photos.count()) == ("Paint on the wall", 1)

    midway["fixer"].send_photo()
    assert "is fixed" in midway["fixer"].last.text
    assert (problem("fixing").status, problem("fixing").photos.get().stage) == ("fixed", "after")
    (news,) = midway.new_emails("reporter")
    assert "Thank you for telling us" in words(post(link_in(news.body, "/answer/"), answer="looks_good"))


def test_a_survey_question_and_a_route_each_act_as_one(midway):
    surveyed, question = midway["surveyed"], midway.old_message("surveyed")
    surveyed.say("/tasks")
    assert (len(midway.new_messages("surveyed")), question.buttons) == (1, [])
    assert "Your answer: Yes" in surveyed.press("Yes").text
    surveyed.say("/balance")
    assert "not yet paid: 2 pts" in surveyed.last.text

    midway["walker"].press("2. Done")
    midway["walker"].press("End round")
    assert "2 of 3 done" in midway.old_message("walker").text
    assert not midway.old_message("walker").buttons

    for label in ("Accept", "1. Done", "2. Done"):
        midway["invited"].press(label)
    assert "2 of 2 done" in midway.old_message("invited").text


def test_a_session_and_an_unused_link_open_their_own_pages(stopped, client):
    assert "The accepted heap" in words(stopped.browser("taker").get("/me/"))
    link = link_in(stopped.old_message("asked").text, "/me/enter/")
    assert "The offered heap" in words(client.get(link, follow=True))

    page = problem("fixing").url
    assert 'name="email"' not in stopped.browser("reporter").get(page).text
    assert 'name="email"' in Client().get(page).text


def test_later_news_reaches_each_confirmed_address_once_in_its_language(midway):
    midway["asked"].verify()
    midway["taker"].press("It's there")

    assert [email.subject.rpartition(" #")[2] for email in midway.new_emails("spanish")] == [
        f"{problem(name).pk}: Verificado" for name in ("offered", "accepted")
    ]
    (news,) = midway.new_emails("merged")
    assert f"#{problem('offered').pk} is verified" in news.body
    assert not midway.new_emails("unconfirmed")
    assert len(midway.new_emails("newcomer")) == 1


def test_old_links_confirm_an_address_and_answer_a_fix(midway):
    post(midway.old_link("unconfirmed", "/confirm/", about="offered"))
    post(link_in(midway.new_emails("newcomer")[0].body, "/confirm/"))
    midway["asked"].verify()
    midway["taker"].press("It's there")
    for name in ("unconfirmed", "newcomer"):
        assert "is verified" in midway.new_emails(name)[-1].body

    answer = post(midway.old_link("reporter", "/answer/", about="fixed"), answer="still_there")
    assert "We will tell you" in words(answer)
    assert problem("fixed").status == "reopened"


def test_an_old_unsubscribe_link_stops_its_own_news_and_what_was_still_unsent(stopped):
    for name, about in {"leaver": "pothole", "merged": "duplicate", "spanish": "offered"}.items():
        assert post(stopped.old_link(name, "/stop/", about=about)).status_code == 200
    start(stopped.town)
    stopped["asked"].verify()
    stopped["taker"].press("It's there")

    assert not stopped.new_emails("leaver") + stopped.new_emails("merged")
    assert len(stopped.new_emails("reader")) == 1
    (news,) = stopped.new_emails("spanish")
    assert f"#{problem('accepted').pk}" in news.subject


def test_bans_hold_and_who_blocked_the_bot_is_left_alone_until_they_return(midway):
    for name in ("banned", "banned and erased"):
        midway[name].say("/flag")
        assert "stopped this account" in midway[name].last.text

    blocker = midway["blocker"]
    home = next(message.location for message in blocker.chat.messages.values() if message.location)
    midway.town.citizen().flag(at=home)
    assert not [call for call in midway.town.sandbox.calls if call.params.get("chat_id") == blocker.id]
    blocker.unblock()
    midway.town.citizen().flag("Graffiti", at=home)
    assert blocker.last.button("Accept")
