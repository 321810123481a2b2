"""Hands a message to the mail server, and tells its kinds of refusal apart."""

import re
import smtplib

from django.core.mail import EmailMessage

from flagfix.core.outbox.channels import DEFERRED, GoneForGood, NotAccepted, TryLater

# The numbers are RFC 3463's. Many servers say only when the recipient is named that they refuse *us*.
ABOUT_OUR_ACCOUNT = re.compile(
    r"^53\d |5\.1\.[78]\b|relay(ing| access| not)|to relay|authenticat|sender", re.I
)
NO_SUCH_MAILBOX = re.compile(r"5\.1\.(1|2|3|6|10)\b")
ABOUT_THIS_MESSAGE = re.compile(r"^552 |5\.[37]\.\d|5\.2\.[23]\b")  # A full mailbox, its size, or a policy.


def send(message: EmailMessage) -> None:
    """Raises one of a channel's three failures."""
    try:
        message.send()
    except smtplib.SMTPRecipientsRefused as error:
        code, words = next(iter(error.recipients.values()))
        raise _failure_for(code, f"{code} {words.decode(errors='replace')}") from error
    except smtplib.SMTPDataError as error:  # Such as for spam.
        raise (NotAccepted if error.smtp_code >= 500 else TryLater)(describe(error)) from error
    except OSError as error:
        raise TryLater(describe(error)) from error


def describe(error: BaseException) -> str:
    """The server's own words, where it gave any."""
    if isinstance(error, smtplib.SMTPResponseException):
        words = error.smtp_error
        return f"{error.smtp_code} {words.decode(errors='replace') if isinstance(words, bytes) else words}"
    return str(error) or type(error).__name__


def _failure_for(code: int, answer: str) -> Exception:
    if code >= 500 and NO_SUCH_MAILBOX.search(answer):
        return GoneForGood(answer)
    if code == 421 or ABOUT_OUR_ACCOUNT.search(answer):
        return TryLater(answer)  # The operator can mend it, and /healthz tells them.
    if code < 500:
        return TryLater(DEFERRED + answer)
    return (NotAccepted if ABOUT_THIS_MESSAGE.search(answer) else GoneForGood)(answer)
