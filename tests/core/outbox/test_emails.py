import time
from datetime import timedelta

import pytest
from django.core.mail import EmailMessage
from django.db.models import F
from django.utils import timezone

from flagfix.core.outbox import emails
from flagfix.core.outbox.models import Email, State
from flagfix.lib.heartbeats import lease
from flagfix.lib.heartbeats.models import Heartbeat, hold_lease

RESUMES_WITHIN = timedelta(seconds=10)


class Killed(BaseException):
    pass


@pytest.fixture
def email(db):
    return Email.objects.create(to="roads@example.org", subject="A pothole", body="Deep")


def test_an_email_held_by_a_killed_worker_goes_within_ten_seconds(email, mailoutbox, monkeypatch, settings):
    def die(*arguments):
        raise Killed

    with monkeypatch.context() as patch:
        patch.setattr(emails, "_send", die)
        patch.setattr(lease, "release_lease", lambda *arguments: None)  # A killed process tidies nothing.
        with pytest.raises(Killed):
            emails.send_due_emails()
    emails.send_due_emails()
    assert not mailoutbox

    next_job = timedelta(seconds=settings.CELERY_BEAT_SCHEDULE["send_emails"]["schedule"])
    Heartbeat.objects.update(at=F("at") - (RESUMES_WITHIN - next_job))
    emails.send_due_emails()
    emails.send_due_emails()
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
        taken.append(hold_lease("emails", "another worker", timedelta(minutes=50)))

    monkeypatch.setattr(lease, "SECONDS_BETWEEN_RENEWALS", 0.01)
    monkeypatch.setattr(EmailMessage, "send", send_slowly)
    emails.send_due_emails()
    assert taken == [False]
    assert Email.objects.get().state == State.SENT


def test_an_email_that_fails_waits_and_does_not_hold_up_the_next(email, mailoutbox, later):
    Email.objects.update(subject="Two\nlines")  # Django refuses it.
    Email.objects.create(to="parks@example.org", subject="A bench", body="Broken")
    emails.send_due_emails()
    assert [each.subject for each in mailoutbox] == ["A bench"]

    Email.objects.filter(pk=email.pk).update(subject="One line")
    emails.send_due_emails()
    assert len(mailoutbox) == 1
    later(seconds=16)
    emails.send_due_emails()
    assert len(mailoutbox) == 2
