"""No chat waits for another. `benchmarks/waiting_chats.py` has the times."""

import threading
import time

import pytest
from django.core.files.storage import default_storage

from bots.dialogue.models import Draft, Update
from flagfix.core.privacy.erasure import erase_person
from flagfix.core.problems.models import Photo
from tests.web.helpers import jpeg


@pytest.fixture(params=["download", "store"])
def slow_photos(request, town, monkeypatch):
    """Holds up every photo at one stage, until the event is set."""
    may_go_on = threading.Event()
    owner, name = (
        (town.connection, "fetch_photo") if request.param == "download" else (default_storage, "save")
    )
    usual = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: may_go_on.wait() and usual(*arguments))
    yield may_go_on
    may_go_on.set()


@pytest.fixture(autouse=True)
def _own_store(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "media"


def one_round(town):
    while town.sandbox.undelivered:
        town.poller.poll(0)
    town.handler.handle_ready()
    town.sender.send_all()


def test_a_stranger_is_answered_while_a_long_queue_waits_behind_a_photo(town, slow_photos):
    busy, stranger = town.citizen(), town.citizen()
    busy.phone.send_photo(caption="0")
    for number in range(1, 10):
        busy.phone.say(str(number))
    for _ in range(220):
        busy.phone.say("/cancel")
    stranger.phone.say("/help")
    one_round(town)
    assert stranger.heard("/flag")
    assert not busy.messages

    Update.objects.filter(payload__contains="/cancel").delete()
    slow_photos.set()
    town.settle()
    assert Draft.objects.get().description.split() == list("0123456789")


def test_a_chat_with_one_message_goes_before_chats_with_many(town, monkeypatch):
    monkeypatch.setattr("bots.dialogue.handling.LOOK_AGAIN_SECONDS", -1)
    for busy in [town.citizen() for _ in range(3)]:
        busy.phone.say("/help")
        busy.phone.say("/help")
    stranger = town.citizen()
    stranger.phone.say("/help")
    one_round(town)
    assert stranger.heard("/flag")
    assert Update.objects.filter(handled=True).count() == 1


def test_healthz_sees_a_backlog_long_before_the_bot_counts_as_stalled(town, client, later):
    town.expects_errors = True  # Django logs every 503.
    citizen = town.citizen()
    for _ in range(20):
        citizen.phone.say("/help")
    town.poller.poll(0)
    assert client.get("/healthz").json()["ok"]
    later(seconds=11)
    assert "backlog from Telegram" in client.get("/healthz").json()["faults"][0]
    town.settle()
    assert client.get("/healthz").json()["ok"]


def wait_for_no_files(settings):
    """The bot deletes them in another thread."""
    for _ in range(3000):
        if not list(settings.MEDIA_ROOT.rglob("*.jpg")):
            return
        time.sleep(0.01)
    pytest.fail("A file was left behind.")


def test_a_photo_that_no_step_wants_leaves_no_file(town, settings):
    citizen = town.citizen()
    citizen.say("/volunteer")
    citizen.press("Join")
    citizen.send_photo(jpeg())
    assert "I need a location" in citizen.last.text
    wait_for_no_files(settings)
    assert not Photo.objects.exists()


def test_a_photo_whose_sender_is_erased_on_its_way_leaves_no_file(town, slow_photos, settings):
    citizen = town.citizen()
    citizen.say("/start")
    citizen.phone.send_photo()
    one_round(town)
    erase_person(citizen.person)
    slow_photos.set()
    town.settle()
    wait_for_no_files(settings)
    assert (Photo.objects.count(), len(citizen.messages)) == (0, 1)
