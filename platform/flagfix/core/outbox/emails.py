"""Email goes through rows too, so a mail server that is down loses nothing."""

import logging
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.template.loader import render_to_string
from django.utils import translation

from flagfix import clock
from flagfix.celery import wake
from flagfix.core.outbox.models import Email, State
from flagfix.lib.heartbeats.lease import lease

log = logging.getLogger(__name__)

MOST_ATTEMPTS = 80  # About three days.
LONGEST_WAIT = timedelta(hours=1)


def queue_email(
    to: str,
    name: str,
    *,
    language: str = settings.LANGUAGE_CODE,
    headers: dict[str, str] | None = None,
    **context: Any,
) -> Email:
    """The first line of `email/<name>.txt` is the subject."""
    with translation.override(language):
        text = render_to_string(f"email/{name}.txt", {"site_url": settings.SITE_URL, **context})
    subject, _, body = text.strip().partition("\n")
    email = Email.objects.create(
        to=to, subject=" ".join(subject.split())[:300], body=body.strip(), headers=headers or {}
    )
    wake("send_emails")
    return email


def has_mail_server() -> bool:
    """Without one, emails are written to a folder and reach nobody."""
    return settings.EMAIL_BACKEND != "django.core.mail.backends.filebased.EmailBackend"


def send_due_emails() -> None:
    """One job sends at a time, so a slow mail server holds up one of a worker's threads, and no more."""
    due = Email.objects.filter(state=State.PENDING, due_at__lte=clock.now()).order_by("id")
    if not due.exists():
        return
    with lease("emails") as is_ours:
        while is_ours() and (email := due.first()):
            _settle(email, _send(email))


def _send(email: Email) -> Exception | None:
    try:
        EmailMessage(email.subject, email.body, to=[email.to], headers=email.headers).send()
    except Exception as error:
        return error
    return None


def _settle(email: Email, error: Exception | None) -> None:
    row, attempts = Email.objects.filter(pk=email.pk), email.attempts + 1
    if error is None:
        row.update(state=State.SENT, attempts=attempts, body="", error="")
        return
    log.warning("Email %s was not sent: %s", email.pk, type(error).__name__)
    pause = min(timedelta(seconds=15 * 2 ** min(email.attempts, 10)), LONGEST_WAIT)
    state = State.FAILED if attempts >= MOST_ATTEMPTS else State.PENDING
    row.update(state=state, attempts=attempts, error=str(error)[:200], due_at=clock.now() + pause)


def cancel_email(email_id: int | None) -> None:
    """Stops it if it has not gone."""
    if email_id:
        Email.objects.filter(pk=email_id, state=State.PENDING).update(state=State.CANCELLED, body="")
