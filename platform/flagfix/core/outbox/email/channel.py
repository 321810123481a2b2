"""Email, through Django's mail backend.

The wording `staff.alert` is `templates/email/staff/alert.txt`. One with no file of its own has its family's,
as `news.change` has `templates/email/news.txt`. The first line is the subject.
"""

import re
import smtplib
from contextlib import AbstractContextManager, nullcontext

from django.conf import settings
from django.core.mail import EmailMessage
from django.template.loader import render_to_string

from flagfix.core.outbox.channels import (
    EMAIL,
    Channel,
    Connection,
    Content,
    GoneForGood,
    NotAccepted,
    Parcel,
    Sent,
    TryLater,
    register,
)
from flagfix.core.outbox.topics import Wording

# RFC 3463: no such mailbox, no such domain, bad syntax, moved away, takes no mail; and a disabled mailbox.
NO_SUCH_MAILBOX = re.compile(rb"5\.(1\.(1|2|3|6|10)|2\.1)\b")


@register
class Email(Channel):
    name = EMAIL
    label = "Email"

    def is_set_up(self) -> bool:
        return settings.EMAIL_BACKEND != "django.core.mail.backends.filebased.EmailBackend"

    def word(self, wording: Wording) -> Content:
        file, block = wording.template.split(".")
        text = render_to_string([f"email/{file}/{block}.txt", f"email/{file}.txt"], wording.context)
        subject, _, body = text.strip().partition("\n")
        headers = _unsubscribe_headers(url) if (url := wording.context.get("stop_url")) else {}
        return {"subject": " ".join(subject.split())[:300], "body": body.strip(), "headers": headers}

    def connect(self) -> AbstractContextManager[Connection]:
        return nullcontext(self)

    def send(self, parcel: Parcel) -> Sent:
        try:
            EmailMessage(to=[parcel.address], **parcel.content).send()
        except smtplib.SMTPRecipientsRefused as error:
            code, words = next(iter(error.recipients.values()))
            # Any other refusal, such as "relay access denied", may be for the operator to mend.
            failure = GoneForGood if NO_SUCH_MAILBOX.match(words) else TryLater
            raise failure(f"{code} {words.decode(errors='replace')}") from error
        except smtplib.SMTPDataError as error:  # Such as for spam.
            raise (NotAccepted if error.smtp_code >= 500 else TryLater)(error) from error
        except OSError as error:
            raise TryLater(error) from error
        return Sent()


def _unsubscribe_headers(url: str) -> dict[str, str]:
    """One click in the mail program stops these emails (RFC 8058)."""
    return {
        "List-Unsubscribe": f"<{url}>",
        "List-Unsubscribe-Post": "List-Unsubscribe=One-Click",
        "Auto-Submitted": "auto-generated",
    }
