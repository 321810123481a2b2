import json

import pytest
from django.db import OperationalError

from bots.dialogue.models import Draft, Update
from bots.dialogue.retention import forget_old_conversations
from bots.sandbox.whatsapp.server import DOWNLOAD
from flagfix.core.people.models import Contact, Person
from flagfix.core.problems.models import Problem


def test_meta_can_verify_the_webhook_only_with_the_token(whatsapp, client):
    query = {"hub.mode": "subscribe", "hub.challenge": "<b>42", "hub.verify_token": "wrong"}
    assert client.get("/whatsapp/webhook/", query).status_code == 403
    answer = client.get("/whatsapp/webhook/", query | {"hub.verify_token": whatsapp.sandbox.verify_token})
    assert (answer.content, answer["Content-Type"]) == (b"<b>42", "text/plain")


def test_a_site_without_whatsapp_takes_no_webhook(client, db):
    assert client.get("/whatsapp/webhook/", {"hub.mode": "subscribe"}).status_code == 403
    assert client.post("/whatsapp/webhook/", "{}", "application/json").status_code == 403


def test_only_a_signed_webhook_for_our_number_is_stored(whatsapp):
    webhooks = whatsapp.sandbox.webhooks
    whatsapp.citizen().phone.say("hi")
    [body] = webhooks.waiting
    for_another = body.replace(whatsapp.sandbox.phone_number_id.encode(), b"1")

    assert whatsapp.post(body, {}) == 403
    assert whatsapp.post(body + b" ", webhooks.headers(body)) == 403
    assert whatsapp.post(for_another, webhooks.headers(for_another)) == 200
    for junk in (b"", b"[]", b'{"entry": [1]}'):
        assert whatsapp.post(junk, webhooks.headers(junk)) == 400
    assert not Update.objects.exists()
    assert whatsapp.post(body, webhooks.headers(body)) == 200
    assert Update.objects.count() == 1


def test_a_webhook_that_cannot_be_stored_is_not_confirmed(whatsapp, monkeypatch):
    def fail(*args, **kwargs):
        raise OperationalError

    whatsapp.expects_errors, citizen = True, whatsapp.citizen()
    with monkeypatch.context() as patch:
        patch.setattr(Update.objects, "bulk_create", fail)
        with pytest.raises(OperationalError):
            citizen.say("hi")
    whatsapp.settle()
    assert citizen.find("Flag a problem")


def test_repeats_change_nothing_even_a_week_later(whatsapp, later):
    whatsapp.sandbox.webhooks.repeating = True
    citizen = whatsapp.citizen()
    citizen.flag()
    before = Update.objects.count(), citizen.transcript()

    later(days=7)
    forget_old_conversations()
    whatsapp.sandbox.webhooks.repeat_all()
    whatsapp.sandbox.webhooks.deliver(whatsapp.post)

    assert whatsapp.handler.handle_all() == 0
    assert (Update.objects.count(), citizen.transcript()) == before
    assert Problem.objects.count() == 1


def test_one_webhook_may_hold_several_peoples_messages(whatsapp):
    first, second = whatsapp.citizen(name="First"), whatsapp.citizen(name="Second", shows_number=False)
    first.phone.say("hi")
    second.phone.say("hi")
    waiting = whatsapp.sandbox.webhooks.waiting
    one, other = (json.loads(waiting.pop())["entry"][0]["changes"][0]["value"] for _ in range(2))
    unreadable = {"id": "wamid.x", "from": first.number, "timestamp": "1", "type": "text"}
    whatsapp.sandbox.notify(
        contacts=one["contacts"] + other["contacts"],
        messages=[*other["messages"], unreadable, *one["messages"]],
    )
    whatsapp.settle()
    assert (first.person.name, second.person.name) == ("First", "Second")


@pytest.mark.parametrize(
    "shown", [("both", "id", "number"), ("number", "both", "id"), ("id", "both", "number")]
)
def test_somebody_stays_one_person_whichever_ids_come(whatsapp, shown):
    citizen = whatsapp.citizen()
    for each in shown:
        citizen.phone.shows_id, citizen.phone.shows_number = each != "number", each != "id"
        citizen.say("hi")
    assert (Person.objects.count(), len(citizen.messages)) == (1, 3)


def test_a_number_that_has_passed_to_somebody_else_opens_nothing(whatsapp):
    old, new = whatsapp.volunteer(), whatsapp.citizen()
    new.phone.number = old.number
    new.say("/settings")
    assert "for volunteers" in new.last.text


@pytest.mark.parametrize("shows_number", [True, False])
def test_somebody_who_changes_their_number_keeps_their_account(whatsapp, shows_number):
    helper = whatsapp.volunteer()
    helper.phone.shows_number = shows_number
    helper.phone.change_number()
    helper.say("/settings")
    assert "Your settings" in helper.last.text
    assert Contact.objects.get().address == f"wa:{helper.user_id}"


def test_a_download_that_fails_is_tried_again(whatsapp):
    whatsapp.sandbox.fail("bad_gateway", route=DOWNLOAD)
    whatsapp.citizen().send_photo()
    assert not Draft.objects.exists()
    whatsapp.later(seconds=2)
    assert Draft.objects.get().photos.count() == 1
