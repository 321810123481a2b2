import time
from datetime import timedelta

import pytest
from django.core.mail import EmailMessage
from django.db import connection
from django.db.models import F
from django.utils import timezone

from flagfix.core.outbox.channels import Rate, Sent, TryLater, channels
from flagfix.core.outbox.models import Notice, State
from flagfix.core.outbox.sender import Sender
from flagfix.lib.heartbeats import lease
from flagfix.lib.heartbeats.models import Heartbeat, hold_lease
from tests.town import send_emails

RESUMES_WITHIN = timedelta(seconds=10)


class Killed(BaseException):
    pass


def queue_email(to, subject):
    return Notice.objects.create(channel="email", address=to, content={"subject": subject, "body": "Deep"})


@pytest.fixture
def email(db):
    return queue_email("roads@example.org", "A pothole")


def test_an_email_held_by_a_killed_worker_goes_within_ten_seconds(email, mailoutbox, monkeypatch, settings):
    def die(*arguments):
        raise Killed

    with monkeypatch.context() as patch:
        patch.setattr(Sender, "_start", die)
        patch.setattr(lease, "release_lease", lambda *arguments: None)  # A killed process tidies nothing.
        with pytest.raises(Killed):
            send_emails()
    send_emails()
    assert not mailoutbox

    next_job = timedelta(seconds=settings.CELERY_BEAT_SCHEDULE["sweep"]["schedule"])
    Heartbeat.objects.update(at=F("at") - (RESUMES_WITHIN - next_job))
    send_emails()
    send_emails()
    assert [each.subject for each in mailoutbox] == ["A pothole"]


@pytest.mark.django_db(transaction=True)
def test_a_worker_keeps_its_lease_for_as_long_as_the_mail_server_takes(email, monkeypatch):
    taken = []

    def send_slowly(message):
        began = timezone.now() - timedelta(hours=1)
        Heartbeat.objects.update(at=began)
        for _ in range(3000):
            if Heartbeat.objects.get().at > began:
                break
            time.sleep(0.01)
        taken.append(hold_lease("sending:email", "another worker", timedelta(minutes=50)))
        connection.close()

    monkeypatch.setattr(lease, "SECONDS_BETWEEN_RENEWALS", 0.01)
    monkeypatch.setattr(EmailMessage, "send", send_slowly)
    send_emails()
    assert taken == [False]
    assert Notice.objects.get().state == State.SENT


def test_an_email_that_fails_waits_and_does_not_hold_up_the_next(email, mailoutbox, later):
    Notice.objects.update(content={"subject": "Two\nlines"})  # Django refuses it.
    queue_email("parks@example.org", "A bench")
    send_emails()
    assert [each.subject for each in mailoutbox] == ["A bench"]

    Notice.objects.filter(pk=email.pk).update(content={"subject": "One line"})
    send_emails()
    assert len(mailoutbox) == 1
    later(seconds=16)
    send_emails()
    assert len(mailoutbox) == 2


def test_an_email_that_waits_or_is_refused_holds_up_no_other_to_its_address(email, mail_server):
    mail_server.refusals[email.address] = "451 4.3.0 Try later"
    send_emails()
    mail_server.refusals.clear()
    spam, _ = (queue_email(email.address, subject) for subject in ("Spam", "A danger"))
    send_emails()
    assert [each["Subject"] for each in mail_server.received] == ["A danger"]
    assert Notice.objects.get(pk=spam.pk).state == State.FAILED


def test_a_notice_that_has_been_tried_very_often_can_still_be_claimed(email):
    Notice.objects.update(attempts=32767)
    assert len(send_emails()) == 1


def test_a_rate_and_a_pause_outlast_the_job_that_met_them(email, monkeypatch, later):
    channel, sent = channels()["email"], []

    def send(parcel):
        sent.append(time.monotonic())
        if len(sent) == 3:
            raise TryLater("Slow down", 60, for_all=True)
        return Sent()

    monkeypatch.setattr(channel, "rate", lambda address="": Rate(seconds_apart=0.2))
    monkeypatch.setattr(channel, "send", send)
    for to in (email.address, email.address, "parks@example.org"):
        send_emails()
        queue_email(to, "Another")
    send_emails()
    assert len(sent) == 3
    assert sent[2] - sent[0] > 0.2
    later(seconds=61)
    send_emails()
    assert len(sent) == 5
