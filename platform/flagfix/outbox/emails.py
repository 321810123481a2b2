"""Email goes through rows too, so a mail server that is down loses nothing."""

import logging
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.db.models import F
from django.template.loader import render_to_string
from django.utils import translation

from flagfix import clock
from flagfix.celery import wake
from flagfix.outbox.models import Email, State

log = logging.getLogger(__name__)

MOST_ATTEMPTS = 80  # About three days.
LONGEST_WAIT = timedelta(hours=1)
# Longer than a send may take, so that two workers never send the same email at once.
CLAIMED_FOR = timedelta(minutes=2)


def queue_email(
    to: str,
    name: str,
    *,
    language: str = settings.LANGUAGE_CODE,
    headers: dict[str, str] | None = None,
    **context: Any,
) -> None:
    """The first line of `email/<name>.txt` is the subject."""
    with translation.override(language):
        text = render_to_string(f"email/{name}.txt", {"site_url": settings.SITE_URL, **context})
    subject, _, body = text.strip().partition("\n")
    Email.objects.create(
        to=to, subject=" ".join(subject.split())[:300], body=body.strip(), headers=headers or {}
    )
    wake("send_emails")


def send_due_emails() -> None:
    due = Email.objects.filter(state=State.PENDING, due_at__lte=clock.now())
    for email in due.order_by("id")[:100]:
        if due.filter(pk=email.pk).update(due_at=clock.now() + CLAIMED_FOR, attempts=F("attempts") + 1):
            _send(email)


def _send(email: Email) -> None:
    row = Email.objects.filter(pk=email.pk)
    try:
        EmailMessage(email.subject, email.body, to=[email.to], headers=email.headers).send()
    except Exception as error:
        log.warning("Email %s was not sent: %s", email.pk, type(error).__name__)
        wait = min(timedelta(seconds=15 * 2 ** min(email.attempts, 10)), LONGEST_WAIT)
        state = State.FAILED if email.attempts + 1 >= MOST_ATTEMPTS else State.PENDING
        row.update(state=state, error=str(error)[:200], due_at=clock.now() + wait)
    else:
        row.update(state=State.SENT, body="", error="")
