import io
import itertools
import threading

import pytest
from django.core.files.storage import default_storage
from django.db import DataError, OperationalError, connection

from bots.telegram.channel import Telegram
from flagfix.core.dispatch.models import Memory, Offer
from flagfix.core.outbox import photos
from flagfix.core.outbox.models import Notice, Priority, State
from flagfix.core.outbox.pacing import Pacer
from flagfix.core.outbox.sender import Sender
from tests.staff.office import text


@pytest.fixture
def reader(town):
    resident = town.citizen()
    resident.say("/start")
    return resident


def queue(resident, *texts, priority=Priority.NEWS):
    for each in texts:
        Notice.objects.create(
            channel="telegram",
            address=resident.id,
            person=resident.person,
            content={"text": each},
            priority=priority,
        )


def texts(resident):
    return [message.text for message in resident.messages[1:]]


def test_replies_go_ahead_of_news_and_each_keeps_its_order(town, reader):
    queue(reader, "news 1", "news 2")
    queue(reader, "reply 1", "reply 2", priority=Priority.REPLY)
    town.settle()
    assert texts(reader) == ["reply 1", "reply 2", "news 1", "news 2"]
    assert not Notice.objects.exclude(content={})


def test_nothing_is_sent_until_retry_after_has_passed(town, reader):
    other = town.citizen()
    town.sandbox.fail(retry_after=600)
    queue(reader, "first", "second")
    town.settle()
    other.say("/start")
    town.later(seconds=400)
    assert (texts(reader), other.messages) == ([], [])
    town.later(seconds=200)
    assert texts(reader) == ["first", "second"]
    assert other.messages


@pytest.mark.parametrize("fault", [{"status": 502}, {"timeout": 0.01}])
def test_a_passing_fault_delays_a_chat_and_keeps_its_order(town, reader, fault):
    town.sandbox.fail(**fault)
    queue(reader, "first", "second")
    town.settle()
    town.later(seconds=2)
    assert texts(reader) == ["first", "second"]


def test_a_message_that_telegram_will_never_take_does_not_hold_up_the_next(town, reader):
    town.sandbox.fail(status=400, description="message is too long")
    queue(reader, "first", "second")
    town.settle()
    assert texts(reader) == ["second"]


def test_a_photo_store_that_is_down_does_not_hold_a_chat_up(town, reader, monkeypatch):
    town.expects_errors = True
    monkeypatch.setattr(default_storage, "open", lambda photo: 1 / 0)
    queue(reader, "first", "second")
    Notice.objects.filter(content__text="first").update(photo="a.jpg")
    town.settle()
    assert texts(reader) == ["first", "second"]


def test_a_photo_store_that_hangs_holds_up_only_the_photo_and_not_for_long(town, reader, monkeypatch):
    town.expects_errors = True
    other, answers = town.citizen(), threading.Event()
    other.say("/start")
    monkeypatch.setattr(default_storage, "open", lambda photo: answers.wait() and io.BytesIO())
    monkeypatch.setattr(photos, "WAIT_SECONDS", 0)
    monkeypatch.setattr(photos, "GO_WITHOUT_AFTER_SECONDS", 3600)
    monkeypatch.setattr(photos, "_reads", {})
    queue(reader, "with a photo", "after it")
    Notice.objects.filter(content__text="with a photo").update(photo="hangs.jpg")
    town.settle()
    queue(reader, "a reply", priority=Priority.REPLY)
    queue(other, "for somebody else")
    town.settle()
    assert (texts(reader), texts(other)) == (["a reply"], ["for somebody else"])

    monkeypatch.setattr(photos, "GO_WITHOUT_AFTER_SECONDS", 0)
    town.later(seconds=1)
    answers.set()
    assert texts(reader) == ["a reply", "with a photo", "after it"]


def test_a_wave_uploads_its_photo_once(town):
    town.ask_nearest(k=10)
    helpers = [town.volunteer() for _ in range(10)]
    town.citizen().flag(photo=True)
    sent = [call.params["photo"] for call in town.sandbox.calls if call.method == "sendPhoto"]
    assert all(helper.find("Accept").photo for helper in helpers)
    assert sorted(isinstance(photo, str) for photo in sent) == [False] + [True] * 9


@pytest.mark.parametrize("is_told", [True, False])
def test_alerts_go_by_email_once_the_bot_is_thrown_out_of_the_group(
    town, admin_client, mailoutbox, caplog, is_told
):
    group = town.sandbox.group()
    town.configure(staff_chat_id=group.id, staff_email="duty@example.org")
    group.block(notify=is_told)
    town.citizen().flag("Danger")
    assert ["Dangerous" in each.subject for each in mailoutbox] == [True]
    assert "is not in the staff group" in caplog.text
    assert "removed from the group chat" in text(admin_client.get("/admin/"))

    group.unblock()
    town.settle()
    assert "removed from the group chat" not in text(admin_client.get("/admin/"))


def test_a_reporter_is_not_told_that_staff_are_alerted_in_a_group_that_the_bot_has_lost(town):
    group, citizen = town.sandbox.group(), town.citizen()
    town.configure(staff_chat_id=group.id)
    group.block()
    citizen.flag("Danger")
    assert citizen.heard("no way to alert our staff")


def test_a_send_that_was_cut_off_goes_again_after_a_restart(town, reader):
    queue(reader, "owed")
    Notice.objects.filter(state=State.PENDING).update(state=State.SENDING)
    restarted = Sender(Telegram(), town.connection)
    restarted.recover()
    restarted.send_all()
    assert texts(reader) == ["owed"]


@pytest.fixture
def three_arrived(town):
    """A sender whose calls to three chats have ended, and are not yet recorded."""
    readers = [town.citizen() for _ in range(3)]
    for each in readers:
        each.say("/start")
    Notice.objects.all().delete()
    for each in readers:
        queue(each, "news")
    ended = threading.Semaphore(0)
    sender = Sender(Telegram(), town.connection, ended.release)
    assert sender.step() == 3
    assert all(ended.acquire(timeout=60) for _ in readers)
    yield sender
    assert [texts(each) for each in readers] == [["news"]] * 3


def second_record_raises(error):
    records = itertools.count(1)

    def execute_or_raise(execute, sql, *rest):
        if sql.startswith('UPDATE "outbox_message"') and next(records) == 2:
            raise error
        return execute(sql, *rest)

    return connection.execute_wrapper(execute_or_raise)


def test_sends_are_recorded_together_and_not_repeated_when_the_database_drops_out(three_arrived):
    with second_record_raises(OperationalError()), pytest.raises(OperationalError):
        three_arrived.step()
    assert Notice.objects.filter(state=State.SENDING).count() == 3
    three_arrived.send_all()
    assert Notice.objects.filter(state=State.SENT).count() == 3


def test_a_send_that_cannot_be_recorded_spares_the_others(town, three_arrived):
    town.expects_errors = True
    with second_record_raises(DataError()):
        three_arrived.send_all()
    assert sorted(Notice.objects.values_list("state", flat=True)) == [State.FAILED, State.SENT, State.SENT]


@pytest.mark.django_db(transaction=True)
def test_a_failure_whose_handling_cannot_commit_does_not_hold_up_the_next(town, reader, monkeypatch):
    def break_a_deferred_constraint(message, error):
        Notice.objects.filter(pk=message.pk).update(person_id=10**9)

    town.expects_errors = True
    monkeypatch.setattr("flagfix.core.outbox.sender.handle_failure", break_a_deferred_constraint)
    town.sandbox.fail(status=502)
    queue(reader, "first", "second")
    town.settle()
    assert texts(reader) == ["second"]


def test_a_reply_whose_message_cannot_be_edited_is_sent_anew(town, reader):
    reader.say("/language")
    town.sandbox.fail("editMessageText", status=400, description="message to edit not found")
    reader.press("English")
    assert len(reader.messages) == 3


def test_alerts_follow_a_group_that_became_a_supergroup(town):
    group = town.sandbox.group()
    town.configure(staff_chat_id=group.id)
    Telegram().reply_to_nobody(str(group.id), "staff.not_here")
    supergroup = group.upgrade()
    town.sender.send_all()
    town.campaign.refresh_from_db()
    assert (town.campaign.staff_chat_id, len(supergroup.messages)) == (supergroup.id, 1)


def test_a_blocked_bot_asks_somebody_else_and_learns_nothing(town):
    town.configure(policy="fix-ts", options={"k": 1})
    blocker = town.volunteer()
    blocker.block(notify=False)
    town.citizen().flag()
    other = town.volunteer()

    assert blocker.offers.get().state == Offer.State.UNDELIVERABLE
    assert not blocker.person.reachable
    assert not Memory.objects.exclude(volunteer=None)
    assert other.find("Accept")
    blocker.unblock()
    assert blocker.person.reachable


def test_a_burst_to_one_chat_is_held_back_to_telegrams_rate(town, reader, settings):
    settings.TELEGRAM_RATES = True
    sender = Sender(Telegram(), town.connection)
    sender.pacer = Pacer(Telegram(), lambda: 0.0)
    queue(reader, *"12345")
    sender.send_all()
    assert texts(reader) == ["1", "2", "3"]


def test_a_slow_call_counts_until_a_second_after_it_ends():
    now = 0.0
    pacer = Pacer(Telegram(), lambda: now)
    pacer.note_start("1")
    now = 5.0
    pacer.note_end()
    now = 5.9
    assert pacer.room() == 29
    now = 6.1
    assert pacer.room() == 30


@pytest.mark.parametrize(
    ("chats", "window", "most", "least_in_all"),
    [(range(1, 500), 1, 30, 1620), ([1], 10, 13, 57), ([-1], 60, 20, 19)],
)
def test_a_minute_of_backlog_nears_each_limit_and_never_passes_it(chats, window, most, least_in_all):
    now, sent = 0.0, []
    pacer = Pacer(Telegram(), lambda: now)
    for tick in range(1200):
        now = tick / 20
        full = pacer.full_addresses()
        for chat in [chat for chat in map(str, chats) if chat not in full][: pacer.room()]:
            pacer.note_start(chat)
            pacer.note_end()
            sent.append(now)
    assert len(sent) >= least_in_all
    assert all(later - earlier > window for earlier, later in zip(sent, sent[most:], strict=False))
