"""Sends a notice's messages in order, and sorts the Cloud API's errors into the three failures."""

import threading
from copy import deepcopy
from dataclasses import dataclass, field
from functools import lru_cache

from django.utils import timezone

from bots.whatsapp import codes
from bots.whatsapp.accounts import PREFIX
from bots.whatsapp.client import REFUSED_TOKEN, ApiError, Client
from bots.whatsapp.inbox import digest
from bots.whatsapp.layout import Payload, lay_out
from flagfix.core.outbox.channels import GoneForGood, NotAccepted, Parcel, Sent, TryLater
from flagfix.core.outbox.photos import read_photo

MOST_REMEMBERED = 2000
PAUSE_FOR_ALL, PAUSE_FOR_ONE = 5, 6  # Seconds. WhatsApp does not say how long to wait.


@dataclass
class Upload:
    """WhatsApp's id for a photo, once it has it. Whoever holds the lock is uploading."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    media_id: str = ""


class Courier:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._finding = threading.Lock()
        # WhatsApp keeps a file for 30 days, so each day has its own uploads.
        self._upload_of = lru_cache(MOST_REMEMBERED)(lambda photo, day: Upload())
        # What has gone of a notice that is several messages, so that another try does not repeat it.
        self._gone_of = lru_cache(MOST_REMEMBERED)(lambda notice: list[str]())

    def send(self, parcel: Parcel) -> Sent:
        gone, receipt, has_photo = self._gone_of(parcel.content["notice"]), "", False
        gone_before = len(gone)
        try:
            for number, message in enumerate(parcel.content["messages"]):
                part = digest(f"{number} {message}")
                if part not in gone and (ready := self._with_file(message, parcel)):
                    receipt = digest(self._send_one(ready, parcel))
                    has_photo = has_photo or _image_in(ready) is not None
                    gone.append(part)
        except ApiError as error:
            raise _failure(error, parcel, is_partly_sent=len(gone) > gone_before) from error
        gone.clear()
        return Sent(receipt, has_photo)

    def _send_one(self, message: Payload, parcel: Parcel) -> str:
        try:
            return self._client.send(parcel.address.removeprefix(PREFIX), message)
        except ApiError as error:
            if error.code in codes.BAD_FILE and _image_in(message) is not None:
                self._upload(parcel.photo).media_id = ""  # The next try uploads it again.
                raise TryLater(error) from error
            raise

    def _with_file(self, message: Payload, parcel: Parcel) -> Payload | None:
        """None for a photo alone that cannot be had."""
        message = deepcopy(message)
        if message["type"] == "document":
            data, name = parcel.content["document"][1].encode(), message["document"]["filename"]
            message["document"]["id"] = self._client.upload(name, data, "text/plain")
        elif (image := _image_in(message)) is not None:
            image["id"] = self._media_id(parcel.photo)
            if not image["id"] and message["type"] == "image":
                return lay_out(parcel.content, has_photo=False)[0] if "caption" in image else None
            if not image["id"]:
                del message["interactive"]["header"]
        return message

    def _media_id(self, photo: str) -> str:
        """A wave uploads its photo once. Empty if the words must go without it."""
        upload = self._upload(photo)
        with upload.lock:
            if not upload.media_id and (data := read_photo(photo)):
                try:
                    upload.media_id = self._client.upload("photo.jpg", data, "image/jpeg")
                except ApiError as error:
                    if error.code not in (100, *codes.BAD_FILE):
                        raise
            return upload.media_id

    def _upload(self, photo: str) -> Upload:
        with self._finding:
            return self._upload_of(photo, timezone.now().date())


def _image_in(message: Payload) -> dict[str, str] | None:
    return message.get("interactive", {}).get("header", message).get("image")


def _failure(error: ApiError, parcel: Parcel, is_partly_sent: bool) -> Exception:
    code, billed = error.code, error.may_have_gone or is_partly_sent
    if code in codes.TOO_FAST:
        return TryLater(error, PAUSE_FOR_ALL, for_all=True, may_have_gone=billed)
    if code == codes.TOO_FAST_FOR_ONE:
        return TryLater(error, PAUSE_FOR_ONE, may_have_gone=billed)
    if code == codes.WINDOW_CLOSED and parcel.content["has_template"]:
        # `WhatsApp.prepare` sees this error on the notice, and sends a template.
        return TryLater(error, None if parcel.content["messages"][0]["type"] == "template" else 0)
    if code in codes.BAD_TOKEN:
        return TryLater(REFUSED_TOKEN, may_have_gone=billed)
    if code is None or code in codes.PASSING | codes.ACCOUNT_AT_FAULT:
        return TryLater(error, may_have_gone=billed)
    if code == codes.UNDELIVERABLE:
        return GoneForGood(error)
    if code in codes.TEMPLATE_NOT_APPROVED:
        return NotAccepted(f"Its template is not approved. Run `flagfix whatsapp_templates`. {error}")
    return NotAccepted(error)
