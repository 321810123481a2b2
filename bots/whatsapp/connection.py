"""The running bot's line to WhatsApp."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile

from bots.dialogue.incoming import Incoming, Press
from bots.whatsapp import codes
from bots.whatsapp.client import REFUSED_TOKEN, ApiError, Client
from bots.whatsapp.delivery import Courier
from bots.whatsapp.reading import Attachment, read_update
from bots.whatsapp.registration import not_approved, standings
from flagfix.core.outbox.channels import Parcel, Sent
from flagfix.lib.errors import Refused
from flagfix.lib.files.memory import LARGE_FILE
from flagfix.lib.files.photos import PhotoError, ProcessedPhoto, process_photo

log = logging.getLogger(__name__)


class WhatsAppConnection:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._courier = Courier(client)
        self._has_checked = False

    def send(self, parcel: Parcel) -> Sent:
        return self._courier.send(parcel)

    def receive(self) -> None:
        """The webhook does the receiving. This only tries the token and the templates, at the start."""
        if self._has_checked:
            time.sleep(5)
            return
        if warning := not_approved(standings(self._client)):
            log.warning("%s Run `flagfix whatsapp_templates`.", warning)
        self._has_checked = True

    def pause_after(self, error: Exception) -> float | None:
        if not isinstance(error, ApiError):
            return None
        if error.code in codes.BAD_TOKEN:
            raise Refused("token", REFUSED_TOKEN)
        log.warning("WhatsApp's templates cannot be listed: %s", error)
        return 60

    def read(self, payload: str) -> Incoming | None:
        return read_update(payload)

    def fetch_photo(self, attachment: Attachment) -> ProcessedPhoto | PhotoError:
        if attachment.is_video:
            return PhotoError("not_a_photo")
        try:
            with SpooledTemporaryFile(LARGE_FILE) as data:
                self._client.download(attachment.media_id, data)
                return process_photo(data)
        except PhotoError as error:
            return error

    def acknowledge(self, press: Press, toast: str) -> None:
        """WhatsApp waits for no answer to a press, and `WhatsApp.note_handled` has queued the toast."""


@contextmanager
def connect() -> Iterator[WhatsAppConnection]:
    with Client() as client:
        yield WhatsAppConnection(client)
