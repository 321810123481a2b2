import itertools
import json

import pytest
from telegram.error import TelegramError

from bots.dialogue.models import Update
from bots.dialogue.subjects import MENU
from bots.telegram import inbox
from bots.telegram.inbox import Poller
from bots.telegram.introduction import introduce
from flagfix.core.outbox.channels import chat_links

SECRET = {"X-Telegram-Bot-Api-Secret-Token": "s3cret"}


def test_an_update_is_not_confirmed_until_it_is_stored(town, monkeypatch):
    town.citizen().phone.say("/start")
    with monkeypatch.context() as patch:
        patch.setattr(inbox, "store_updates", lambda updates: 1 / 0)
        for _ in range(2):
            with pytest.raises(ZeroDivisionError):
                town.poller.poll(0)
    assert Poller(town.client).poll(0) == 1
    assert Update.objects.count() == 1


@pytest.mark.parametrize(
    ("configured", "headers", "body", "status"),
    [
        ("s3cret", SECRET, '{"update_id": 1}', 200),
        ("s3cret", {}, '{"update_id": 1}', 403),
        ("s3cret", {"X-Telegram-Bot-Api-Secret-Token": "é"}, '{"update_id": 1}', 403),
        ("", {"X-Telegram-Bot-Api-Secret-Token": ""}, '{"update_id": 1}', 403),
        ("s3cret", SECRET, "[", 400),
        ("s3cret", SECRET, '{"update_id": "1"}', 400),
        ("s3cret", SECRET, json.dumps({"update_id": 2**70}), 400),
    ],
)
def test_the_webhook_stores_only_updates_that_carry_the_secret(
    db, client, settings, configured, headers, body, status
):
    settings.TELEGRAM_WEBHOOK_SECRET = configured
    for _ in range(2):
        assert (
            client.post("/telegram/webhook/", body, "application/json", headers=headers).status_code == status
        )
    assert Update.objects.count() == (status == 200)


def test_telegram_reaches_the_bot_by_webhook(live_server, town, settings):
    settings.SITE_URL, settings.TELEGRAM_WEBHOOK_SECRET = (
        f"http://127.0.0.1:{live_server.thread.port}",
        "s3cret",
    )
    introduce(town.client)
    citizen = town.citizen()
    citizen.phone.say("/start")
    assert town.sandbox.wait_until(lambda: not town.sandbox.undelivered, 30)
    town.settle()
    assert citizen.find("Flag a problem")
    assert chat_links("flag") == [("Telegram", "https://t.me/flagfix_sandbox_bot?start=flag")]


def test_updates_still_arrive_when_telegram_starts_its_ids_anew_and_lower(town):
    citizen, updates = town.citizen(), town.sandbox.api.updates
    updates.ids = itertools.count(900_000)
    citizen.say("/help")
    updates.ids = itertools.count(7)
    seen = len(town.sandbox.calls)
    citizen.say("/help")
    assert len(citizen.messages) == 2
    assert max(call.params.get("offset", 0) for call in town.sandbox.calls[seen:]) == 8


def test_a_start_without_a_secret_ends_the_webhook_and_sets_a_menu_for_each_language(town, settings):
    api = town.sandbox.api
    api.updates.set_webhook({"url": town.sandbox.url})
    introduce(town.client)
    assert town.poller.poll(0) == 0
    assert town.sandbox.wait_until(lambda: ("all_group_chats", "") in api.commands)
    assert [each["command"] for each in api.commands["all_group_chats", ""]] == ["id"]
    for language in ("", "es", "uk"):
        assert [each["command"] for each in api.commands["all_private_chats", language]] == list(MENU)


@pytest.mark.parametrize(("status", "remedy"), [(401, "Ask @BotFather"), (409, "Stop it")])
def test_a_running_bot_outlasts_a_revoked_token_or_a_rival_and_names_the_remedy(town, caplog, status, remedy):
    town.expects_errors = True
    town.sandbox.fail("getUpdates", status=status)
    with pytest.raises(TelegramError) as refusal:
        town.connection.receive()
    assert town.connection.pause_after(refusal.value) > 0
    assert remedy in caplog.text
