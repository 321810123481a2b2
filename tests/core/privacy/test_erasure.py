"""What /mydata gives, what /forget leaves, and what may bring a person back."""

import json
import time

import pytest
from django.contrib.auth.models import User
from django.contrib.sessions.backends.db import SessionStore
from django.test import Client

from bots.dialogue.handlers import BUTTONS
from bots.dialogue.models import Update
from flagfix.api.models import Receipt
from flagfix.api.tokens import issue_token
from flagfix.celery import run_each
from flagfix.core.dispatch.models import Memory, Task
from flagfix.core.people.models import Person
from flagfix.core.privacy.models import KeptBan, SignIn
from flagfix.core.privacy.photo_links import LINK_LASTS
from flagfix.core.problems.models import Event
from flagfix.schedule import RETENTION
from flagfix.work.repairs.moderation import hide_photo, reply_to_reporter
from tests.core.privacy.traces import columns_holding
from tests.factories import make_volunteer
from tests.staff.office import PEOPLE, SURE, VOLUNTEERS, Office, text
from tests.town import SQUARE, north
from tests.web.helpers import Phone, jpeg, words
from tests.work.places.campaigns import make_survey

NAME, BANS = "Тайна Secretname", "/admin/privacy/keptban/"
PRIVATE_WORDS = ["Fixnote", "Metoowords", "Staffreply", "Draftwords", "Apinote"]


def forget(resident):
    resident.say("/forget")
    return resident.press("Yes, forget me")


def my_data(resident):
    resident.say("/mydata")
    return json.loads(resident.last.document)


@pytest.fixture
def administrator(db):
    client = Client()
    client.user = User.objects.create_superuser("administrator", "administrator@example.org")
    client.force_login(client.user)
    return client


@pytest.fixture
def busy(town, administrator):
    """A volunteer who has used every way in."""
    town.configure(reward_unit="EUR", staff_email="duty@example.org")
    helper, citizen = town.volunteer(0, name=NAME, offers_per_day=20), town.citizen()
    citizen.flag()
    helper.verify()
    helper.press("Accept")
    helper.press("Fixed")
    helper.send_photo(caption="Fixnote")
    citizen.press("Looks good")

    citizen.flag("Graffiti")
    helper.verify()
    helper.press("Accept")
    answer = {"answer": "needs_city", "note": "Apinote"}
    headers = {"Authorization": f"Bearer {issue_token(helper.volunteer)}", "Idempotency-Key": "1"}
    Client().post(f"/api/v1/me/offers/{helper.offers.last().pk}/answer/", answer, headers=headers)

    helper.say("/flag Metoowords")
    helper.send_location(*SQUARE)
    helper.press("Graffiti")
    helper.press("Same problem")
    reply_to_reporter(helper.flag(at=north(1), photo=True), f"Staffreply to {NAME}", administrator.user)
    helper.flag("Danger", at=north(2))
    helper.say("/flag Draftwords")
    Phone(helper.volunteer).send("/me/resume/")
    administrator.post(f"{VOLUNTEERS}{helper.person.pk}/do/approve/", SURE)
    return helper


def test_the_search_reads_sessions_json_and_binary(db):
    session = SessionStore()
    session.update({"who": NAME, "long enough to be compressed": "x" * 200})
    session.save()
    Update.objects.create(update_id=1, payload=json.dumps({"name": NAME}))
    Memory.objects.create(key="any", data=b"\xff" + NAME.encode())
    expected = {"django_session.session_data", "outbox_update.payload", "dispatch_memory.data"}
    assert columns_holding(NAME) == expected


@pytest.mark.parametrize("by", ["themselves", "staff"])
def test_no_table_holds_their_id_name_or_private_words_after_erasure(busy, administrator, by):
    person, secrets = busy.person, [busy.id, *NAME.split(), *PRIVATE_WORDS]
    assert all(columns_holding(secret) for secret in secrets)
    assert Receipt.objects.exists()
    assert any(person.pk in task.barred for task in Task.objects.all())

    forget(busy) if by == "themselves" else administrator.post(f"{PEOPLE}{person.pk}/do/erase/", SURE)

    assert columns_holding(*secrets) == set()
    assert not Receipt.objects.exists()
    assert not any(person.pk in task.barred for task in Task.objects.all())
    assert Event.objects.filter(note="It's there").count() == 2


def test_mydata_holds_all_that_erasure_removes_and_no_secret(busy):
    held = my_data(busy)
    assert [each for each in PRIVATE_WORDS if each not in str(held)] == []
    assert [set(row) for row in held["privacy.signin"]] == [{"expire_date", "person_id"}]
    assert len(held["api.receipt"]) == 1
    assert [entry["change_message"] for entry in held["staff_actions"]] == ["Approve"]
    assert SignIn.objects.get().session_key not in str(held)
    assert "'photos/" not in str(held)


def test_mydata_links_to_each_photo_of_theirs_for_a_day_and_until_erasure(town, administrator, monkeypatch):
    helper = town.volunteer(0)
    hide_photo(helper.flag(at=north(9), photo=True).photos.get(), True, administrator.user)
    make_survey(0, answer_kind="photo")
    town.settle()
    helper.press("Answer with a photo")
    helper.send_photo()
    helper.send_photo(jpeg(), "An unsent flag")

    held = my_data(helper)

    links = [held["surveys.answer"][0]["photo"], *held["photos"]]
    assert [Client().get(link).getvalue()[:2] for link in links] == [b"\xff\xd8"] * 3
    assert Client().get(links[0].replace(".jpg", "x.jpg")).status_code == 404
    with monkeypatch.context() as patch:
        tomorrow = time.time() + LINK_LASTS.total_seconds() + 2
        patch.setattr(time, "time", lambda: tomorrow)
        assert "Get a new copy of your data for new links" in words(Client().get(links[0]))
    forget(helper)
    assert [Client().get(link).status_code for link in links] == [404] * 3


def test_only_a_new_message_makes_a_person_again(town):
    helper = town.volunteer(name=NAME, language="es")
    typed = helper.say("hola")
    helper.send_location(*SQUARE, live_period=900)
    helper.say("/forget")
    question, yes = helper.last, f"forget:{helper.person.pk}"
    helper.phone.press_data(yes, question)
    helper.press_data(yes, question)

    for data in (yes, "keep", "join", "do:flag", "language:uk", "accept:1", "nonsense"):
        helper.press_data(data, question)
        assert "Envía /start" in helper.toasts[-1]
    helper.edit(typed, "adiós")
    helper.move(*north(1))
    helper.stop_live()
    helper.phone.pin_message(question)
    helper.block()
    helper.unblock()

    assert columns_holding(helper.id, NAME) == set()
    helper.say("/start")
    helper.press_data(yes, question)
    assert helper.person.name == NAME


def test_a_button_that_fails_makes_no_person_either(town, monkeypatch):
    town.expects_errors = True
    citizen = town.citizen()
    forget(citizen)
    monkeypatch.setattr("bots.dialogue.handling.route", lambda update, photo: BUTTONS["no such button"])
    citizen.press_data("keep")
    town.later(seconds=2)
    town.later(seconds=3)
    assert columns_holding(citizen.id) == set()


@pytest.fixture
def outcast(town):
    """Somebody whom a coordinator banned, and who then had themselves forgotten."""
    ours = Office("Ours", *SQUARE)
    citizen = town.citizen(name=NAME)
    citizen.flag()
    ours.do(PEOPLE, citizen.person, "ban")
    forget(citizen)
    return citizen, ours


def is_stopped(resident):
    resident.say("/flag")
    return "stopped this account" in resident.last.text


def test_they_and_staff_are_told_that_a_ban_outlasts_erasure(outcast):
    citizen, ours = outcast
    assert "all but that staff have stopped" in citizen.last.text
    assert columns_holding(citizen.id, NAME) == set()
    assert "Somebody since erased" in text(ours.client.get(BANS))
    assert "A ban is kept for a year" in text(ours.client.get(f"{PEOPLE}{ours.volunteer().pk}/do/erase/"))
    citizen.say("/forget")
    assert "Your account stays stopped" in citizen.last.text


@pytest.mark.parametrize("comes_back_first", [False, True])
def test_their_own_coordinator_lifts_a_kept_ban(outcast, comes_back_first):
    citizen, ours = outcast
    theirs, ban = Office("Theirs", 51.5, 0), KeptBan.objects.get()
    if comes_back_first:
        assert is_stopped(citizen)
        assert NAME in text(ours.client.get(f"{BANS}{ban.pk}/change/"))
    assert theirs.do(BANS, ban, "lift").status_code == 404

    assert ours.do(BANS, ban, "lift").url == BANS

    assert not is_stopped(citizen)
    assert not KeptBan.objects.exists()


def test_a_ban_lifted_from_the_person_is_not_kept(outcast, administrator):
    citizen, _ = outcast
    assert is_stopped(citizen)
    administrator.post(f"{PEOPLE}{citizen.person.pk}/do/unban/")
    assert not KeptBan.objects.exists()
    assert not is_stopped(citizen)


def test_forgetting_twice_leaves_the_ban_with_its_coordinator_and_a_year_ends_it(town, outcast):
    citizen, ours = outcast
    forget(citizen)
    assert KeptBan.objects.get().campaign == ours.campaign
    town.later(days=366)
    assert not is_stopped(citizen)
    run_each(RETENTION)
    assert not KeptBan.objects.exists()


def test_a_ban_that_touches_two_campaigns_is_for_an_administrator(administrator):
    ours, volunteer = Office("Ours", *SQUARE), make_volunteer()
    ours.problem(reporter=volunteer.person)
    Person.objects.filter(pk=volunteer.pk).update(banned=True)
    administrator.post(f"{PEOPLE}{volunteer.pk}/do/erase/", SURE)
    counts = [client.get(BANS).context["cl"].result_count for client in (ours.client, administrator)]
    assert counts == [0, 1]
