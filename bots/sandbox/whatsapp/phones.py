"""A person's side of a WhatsApp chat with the business."""

import itertools
from typing import TYPE_CHECKING, Any

from bots.sandbox import pictures
from bots.sandbox.whatsapp.messages import Button, File, Message

if TYPE_CHECKING:
    from bots.sandbox.whatsapp.server import WhatsAppSandbox

_serial = itertools.count(1)


class Phone:
    """Each action queues the webhook that WhatsApp would, and returns without waiting for the business."""

    def __init__(self, sandbox: "WhatsAppSandbox", name: str, shows_number: bool, shows_id: bool) -> None:
        self.name = name
        self.number, self.user_id = _new_ids()
        #: What webhooks give away. Either may change between two messages.
        self.shows_number, self.shows_id = shows_number, shows_id
        #: The business's messages, oldest first.
        self.messages: list[Message] = []
        self.wrote_at: float | None = None
        #: While it is set, messages are taken and then fail with this code in a status.
        self.fails_with: int | None = None
        self.log: list[str] = []
        self._sandbox = sandbox
        self._read = 0

    @property
    def last(self) -> Message:
        if not self.messages:
            raise self._lacks("The business has said nothing")
        return self.messages[-1]

    def transcript(self) -> str:
        return "\n".join(self.log)

    def find(self, label: str) -> Message | None:
        """The newest message with a button or a row whose label contains `label`."""
        return next((message for message in reversed(self.messages) if message.button(label)), None)

    def wait_for(self, text: str, timeout: float = 10, fresh: bool = False) -> Message:
        """The newest message that has `text` in its words or on a button.

        With `fresh`, only what came since this person last acted counts.
        """

        def newest() -> Message | None:
            messages = self.messages[self._read if fresh else 0 :]
            return next((each for each in reversed(messages) if text in each.text or each.button(text)), None)

        with self._sandbox.changed:
            if message := self._sandbox.changed.wait_for(newest, timeout):
                return message
        raise self._lacks(f"The business did not say {text!r} within {timeout} s")

    def say(self, text: str) -> None:
        self._send("text", {"body": text})

    def send_location(self, lat: float, lon: float, forwarded: bool = False) -> None:
        context = {"context": {"forwarded": True}} if forwarded else {}
        self._send("location", {"latitude": lat, "longitude": lon}, **context)

    def send_venue(self, lat: float, lon: float, title: str = "Library") -> None:
        self._send("location", {"latitude": lat, "longitude": lon, "name": title, "address": "1 High Street"})

    def send_photo(
        self, data: bytes | None = None, caption: str | None = None, as_file: bool = False
    ) -> None:
        """Sends `data`, or a new generated picture."""
        data = pictures.sample("litter", next(_serial)) if data is None else data
        self._send_file("document" if as_file else "image", File(data, "image/jpeg"), caption)

    def send_album(self, photos: int = 2, caption: str | None = None) -> None:
        """Nothing but their times shows that they belong together."""
        for number in range(photos):
            self.send_photo(caption=None if number else caption)

    def send_video(self, caption: str | None = None) -> None:
        self._send_file("video", File(b"video", "video/mp4"), caption)

    def send_sticker(self) -> None:
        self._send_file("sticker", File(b"sticker", "image/webp"), None)

    def send_reaction(self, emoji: str = "👍") -> None:
        self._send("reaction", {"message_id": self.last.id, "emoji": emoji})

    def press(self, label: str, message: Message | None = None) -> Message:
        """Presses the newest button or row whose label contains `label`, and returns its message."""
        message = message or self.find(label)
        if message is None or not (button := message.button(label)):
            raise self._lacks(f"No button {label!r}")
        return self._press(button, message)

    def press_data(self, data: str, message: Message | None = None) -> Message:
        """Sends any data, as a stale or altered client can."""
        return self._press(Button(data, data), message or self.last)

    def change_number(self) -> None:
        """It gives them a new id too."""
        old_id, sender = self.user_id, {"from": self.number} if self.shows_number else {}
        self.number, self.user_id = _new_ids()
        change = {"type": "user_changed_user_id", "user_id": self.user_id, "body": "User changed number"}
        change |= {"previous_user_id": old_id} | ({"wa_id": self.number} if self.shows_number else {})
        message = sender | self._envelope("system", change)
        self._sandbox.notify(messages=[message])

    def report(self, message_id: str, status: str, **more: Any) -> None:
        """Queues a status of one of the business's messages."""
        who = self._known_as("recipient_id", "recipient_user_id")
        when = str(int(self._sandbox.clock()))
        self._sandbox.notify(statuses=[{"id": message_id, "status": status, "timestamp": when} | who | more])

    def _press(self, button: Button, message: Message) -> Message:
        context = {"from": self._sandbox.number, "id": message.id}
        if message.kind == "template":
            self._send("button", {"payload": button.data, "text": button.label}, context=context)
        else:
            kind = "list_reply" if message.kind == "list" else "button_reply"
            reply = {"type": kind, kind: {"id": button.data, "title": button.label}}
            self._send("interactive", reply, context=context)
        return message

    def _send_file(self, kind: str, file: File, caption: str | None) -> None:
        media = {"id": self._sandbox.keep(file), "mime_type": file.mime_type}
        self._send(kind, media | ({"caption": caption} if caption else {}))

    def _send(self, kind: str, content: dict[str, Any], **more: Any) -> None:
        with self._sandbox.changed:
            self.wrote_at, self._read = self._sandbox.clock(), len(self.messages)
            self.log.append(f"{self.name}: {content}")
            contact = {"profile": {"name": self.name}} | self._known_as("wa_id", "user_id")
            message = self._sender() | self._envelope(kind, content) | more
            self._sandbox.notify(contacts=[contact], messages=[message])

    def _envelope(self, kind: str, content: dict[str, Any]) -> dict[str, Any]:
        when = str(int(self._sandbox.clock()))
        return {"id": self._sandbox.new_message_id(self), "timestamp": when, "type": kind, kind: content}

    def _sender(self) -> dict[str, Any]:
        return self._known_as("from", "from_user_id")

    def _known_as(self, number_key: str, id_key: str) -> dict[str, Any]:
        number = {number_key: self.number} if self.shows_number else {}
        return number | ({id_key: self.user_id} if self.shows_id else {})

    def _lacks(self, what: str) -> LookupError:
        return LookupError(f"{what}. The chat so far:\n{self.transcript()}")


def _new_ids() -> tuple[str, str]:
    serial = next(_serial)
    return f"1555{serial:07}", f"US.{10**19 + serial}"
