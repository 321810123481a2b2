"""Posts to a push service. pywebpush encrypts, but its own sending would follow redirects."""

import json
from collections.abc import Iterator
from contextlib import contextmanager

import httpx
from pywebpush import WebPusher

from flagfix.core.outbox.channels import GoneForGood, NotAccepted, Parcel, Sent, TryLater

TIMEOUT_SECONDS = 10
LONGEST_WAIT_SECONDS = 3600
ENCRYPTED = {"Content-Encoding": "aes128gcm", "Content-Type": "application/octet-stream"}


class PushServices:
    def __init__(self, client: httpx.Client) -> None:
        self._client = client

    def send(self, parcel: Parcel) -> Sent:
        subscription, headers = parcel.content["subscription"], parcel.content["headers"] | ENCRYPTED
        message = json.dumps(parcel.content["message"], ensure_ascii=False).encode()
        body = WebPusher(subscription).encode(message)["body"]
        try:
            with self._client.stream(
                "POST", subscription["endpoint"], content=body, headers=headers
            ) as answer:
                if not answer.is_success:
                    raise _failure(answer)
        except httpx.TransportError as error:
            raise TryLater(f"The push service did not answer: {type(error).__name__}") from None
        return Sent()


@contextmanager
def connect() -> Iterator[PushServices]:
    with httpx.Client(timeout=TIMEOUT_SECONDS, follow_redirects=False) as client:
        yield PushServices(client)


def _failure(answer: httpx.Response) -> Exception:
    status = answer.status_code
    reason = f"{answer.url.host} answered {status}."
    if status in (404, 410):
        return GoneForGood(reason)
    if status == 429 and (wait := answer.headers.get("Retry-After", "")[:9]).isdecimal():
        return TryLater(reason, min(max(int(wait), 1), LONGEST_WAIT_SECONDS))
    if status in (406, 408, 429) or status >= 500:  # Microsoft's service says 406 for too many.
        return TryLater(reason)
    if status in (401, 403):  # The fault may be ours, so the contact stays.
        return NotAccepted(f"{reason} It refuses the site's signature. Is this server's clock right?")
    return NotAccepted(reason)
