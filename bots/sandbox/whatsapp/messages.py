"""Checks a message against the Cloud API's limits, and gives it as a phone shows it."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bots.sandbox.whatsapp.errors import require

TEXT_LIMIT, BODY_LIMIT = 4096, 1024
# type: the most bytes. The service takes more types than these, but not JSON.
FILE_LIMITS = {"image/jpeg": 5 * 2**20, "image/png": 5 * 2**20, "text/plain": 100 * 2**20}
_MARKED = re.compile(r"(?<![^\W_])([*_~`])(?=\S)(.+?)(?<=\S)\1(?![^\W_])|https?://[^\s*`]+")


class File(NamedTuple):
    data: bytes
    mime_type: str


class Button(NamedTuple):
    #: A row of a list reads as its description, if it has one.
    label: str
    data: str


@dataclass
class Message:
    #: text, image, document, location, button, list, location_request_message or template
    kind: str
    #: With WhatsApp's marks, as it was sent.
    raw: str = ""
    choices: list[Button] = field(default_factory=list)
    photo: bytes | None = None
    document: bytes | None = None
    file_name: str = ""
    location: tuple[float, float] | None = None
    template: str = ""
    id: str = ""

    @property
    def text(self) -> str:
        """As it reads, with its marks turned into formatting."""
        return _unmarked(re.sub(r"^> ", "", self.raw, flags=re.MULTILINE))

    @property
    def buttons(self) -> list[str]:
        return [choice.label for choice in self.choices]

    def button(self, label: str) -> Button | None:
        """The one with this label, or else the first whose label contains it."""
        matching = [choice for choice in self.choices if label in choice.label]
        return min(matching, key=lambda choice: choice.label != label, default=None)

    def __str__(self) -> str:
        return f"({self.kind}) {self.raw or self.location or ''} {self.buttons or ''}".strip()


def length(text: str) -> int:
    return len(text.encode("utf-16-le")) // 2


def limited(text: str, limit: int, what: str) -> str:
    require(text.strip() and length(text) <= limit, f"{what} must have 1 to {limit} characters: {text!r}")
    return text


def read_message(body: dict[str, Any], files: dict[str, File]) -> Message:
    """Any but a template."""
    kind = body["type"]
    content = body[kind]
    if kind == "text":
        return Message(kind, limited(content["body"], TEXT_LIMIT, "text"))
    if kind == "location":
        lat, lon = float(content["latitude"]), float(content["longitude"])
        require(abs(lat) <= 90 and abs(lon) <= 180, "No such location")
        return Message(kind, location=(lat, lon))
    if kind == "interactive":
        return _interactive(content, files)
    require(kind in ("image", "document"), f"The stand-in takes no {kind}")
    caption = limited(content["caption"], BODY_LIMIT, "caption") if "caption" in content else ""
    if kind == "image":
        return Message(kind, caption, photo=_file(content, files, "image/"))
    return Message(kind, caption, document=_file(content, files, ""), file_name=content.get("filename", ""))


def _interactive(content: dict[str, Any], files: dict[str, File]) -> Message:
    message = Message(content["type"], limited(content["body"]["text"], BODY_LIMIT, "body"))
    action = content["action"]
    if (header := content.get("header")) and header["type"] != "text":
        require(message.kind == "button", "Only reply buttons can have a file as their header")
        message.photo = _file(header["image"], files, "image/")
    if message.kind == "button":
        message.choices = [
            Button(limited(reply["title"], 20, "title"), limited(reply["id"], 256, "id"))
            for reply in (button["reply"] for button in action["buttons"])
        ]
        require(1 <= len(message.choices) <= 3, "There must be 1 to 3 buttons")
        require(len(set(message.buttons)) == len(message.choices), "Duplicate button title")
    elif message.kind == "list":
        limited(action["button"], 20, "button")
        message.choices = [_row(row) for section in action["sections"] for row in section["rows"]]
        require(1 <= len(message.choices) <= 10, "There must be 1 to 10 rows in all")
    else:
        require(message.kind == "location_request_message", f"The stand-in takes no {message.kind}")
        require(action == {"name": "send_location"} and not header, "It has only a body and send_location")
    require(len({choice.data for choice in message.choices}) == len(message.choices), "Duplicated id")
    return message


def _row(row: dict[str, str]) -> Button:
    label = limited(row["title"], 24, "row title")
    if "description" in row:
        label = limited(row["description"], 72, "row description")
    return Button(label, limited(row["id"], 200, "row id"))


def _file(media: dict[str, str], files: dict[str, File], kind: str) -> bytes:
    require(media["id"] in files and files[media["id"]].mime_type.startswith(kind), "No such media id")
    return files[media["id"]].data


def _unmarked(text: str) -> str:
    return _MARKED.sub(lambda found: _unmarked(found[2]) if found[1] else found[0], text)
