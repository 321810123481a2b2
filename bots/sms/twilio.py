"""Calls Twilio's Messages API."""

from collections.abc import Iterator
from contextlib import contextmanager

import httpx
from django.conf import settings

from bots.sms.errors import FOR_GOOD, explain
from flagfix.core.outbox.channels import GoneForGood, NotAccepted, Parcel, Sent, TryLater

TIMEOUT_SECONDS = 15
NEVER_LEFT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)


class Twilio:
    def __init__(self, client: httpx.Client) -> None:
        self._client = client
        self._url = (
            f"{settings.TWILIO_API_URL}/2010-04-01/Accounts/{settings.TWILIO_ACCOUNT_SID}/Messages.json"
        )

    def send(self, parcel: Parcel) -> Sent:
        sender = "MessagingServiceSid" if settings.TWILIO_FROM.startswith("MG") else "From"
        form = {"To": parcel.address, sender: settings.TWILIO_FROM, "StatusCallback": webhook_url()}
        try:
            answer = self._client.post(self._url, data=form | parcel.content)
        except httpx.RequestError as error:
            reason = f"Twilio did not answer: {type(error).__name__}"
            raise TryLater(reason, may_have_gone=not isinstance(error, NEVER_LEFT)) from None
        if not answer.is_success:
            raise _failure(answer)
        if not (sid := _field(answer, "sid")):
            raise TryLater("Twilio's answer names no message.", may_have_gone=True)
        return Sent(sid)

    def try_account(self) -> httpx.Response:
        """A call that costs nothing."""
        return self._client.get(self._url, params={"PageSize": 1})


@contextmanager
def connect() -> Iterator[Twilio]:
    account = (settings.TWILIO_ACCOUNT_SID, settings.TWILIO_AUTH_TOKEN)
    with httpx.Client(auth=account, timeout=TIMEOUT_SECONDS) as client:
        yield Twilio(client)


def webhook_url() -> str:
    return f"{settings.SITE_URL}/sms/webhook/"


def _failure(answer: httpx.Response) -> Exception:
    code = _field(answer, "code")
    reason = explain(code) if code else f"Twilio answered {answer.status_code}."
    if code in FOR_GOOD:
        return GoneForGood(reason)
    if answer.status_code == 400:
        return NotAccepted(reason)
    # Too many, an outage, or an account that its owner must mend.
    return TryLater(reason, may_have_gone=answer.is_server_error)


def _field(answer: httpx.Response, name: str) -> str:
    try:
        return str(answer.json()[name] or "")
    except (ValueError, LookupError, TypeError):
        return ""
