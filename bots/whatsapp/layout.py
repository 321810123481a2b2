"""Lays the dialogue's content out as Cloud API messages: one if it fits, and several if it does not."""

import re
from typing import Any

from django.utils.translation import gettext as _

from bots.whatsapp.formatting import as_text, convert, length, split
from flagfix.core.outbox.channels import Content
from flagfix.lib.text import shorten

#: A message without its recipient. Its `image` or `document` has no `id` until the file is uploaded.
Payload = dict[str, Any]
Button = dict[str, str]

LONGEST_TEXT = 4096
LONGEST_BODY = 1024  # Beside buttons or a file.
MOST_BUTTONS, LONGEST_LABEL = 3, 20
MOST_ROWS, LONGEST_TITLE, LONGEST_DESCRIPTION = 10, 24, 72
# The picture before a label, which may be left out to make it fit. A tick or an empty box has a meaning.
ORNAMENT = re.compile("^[\\U0001f300-\\U0001faff]\\ufe0f? ")


def lay_out(content: Content, has_photo: bool) -> list[Payload]:
    if "location" in content:
        lat, lon = content["location"]
        return [payload("location", latitude=f"{lat:.7f}", longitude=f"{lon:.7f}")]
    text, buttons = convert(content.get("text", "")), buttons_of(content)
    if "document" in content:
        # WhatsApp takes no JSON file, and a phone goes by the name to open one.
        return [payload("document", filename=f"{content['document'][0]}.txt", caption=text)]
    photo = [payload("image")] if has_photo else []
    if "ask_location" in content:
        before, body = _ending(text)
        return [*photo, *before, _interactive("location_request_message", body, name="send_location")]
    if _fit_as_buttons(brief := [each | {"text": _brief(each["text"])} for each in buttons]):
        return _with_buttons(text, brief, has_photo)
    if buttons:
        return photo + _with_lists(text, buttons)
    if has_photo and length(text) <= LONGEST_BODY:
        return [payload("image", caption=text)]
    return photo + _texts(text)


def buttons_of(content: Content) -> list[Button]:
    """An `app` button is left out: WhatsApp cannot sign anybody in to a page, so the text has the link."""
    return [button for row in content.get("buttons", []) for button in row if "data" in button]


def payload(kind: str, /, **fields: Any) -> Payload:
    return {"type": kind, kind: fields}


def _texts(text: str) -> list[Payload]:
    return [payload("text", body=piece, preview_url=False) for piece in split(text, LONGEST_TEXT)]


def _ending(text: str) -> tuple[list[Payload], str]:
    """The last lines that fit beside buttons, and messages for all before them."""
    if length(text) <= LONGEST_BODY:
        return [], text
    lines, last = text.split("\n"), list[str]()
    while length("\n".join([lines[-1], *last])) <= LONGEST_BODY and not lines[-1].startswith(">"):
        last.insert(0, lines.pop())
    return _texts("\n".join(lines)), "\n".join(last).strip() or _("Choose")


def _interactive(kind: str, body: str, **action: Any) -> Payload:
    return payload("interactive", type=kind, body={"text": body}, action=action)


def _brief(label: str) -> str:
    return label if length(label) <= LONGEST_LABEL else ORNAMENT.sub("", label)


def _fit_as_buttons(buttons: list[Button]) -> bool:
    labels = {button["text"] for button in buttons}
    return 0 < len(labels) == len(buttons) <= MOST_BUTTONS and max(map(length, labels)) <= LONGEST_LABEL


def _with_buttons(text: str, buttons: list[Button], has_photo: bool) -> list[Payload]:
    before, body = _ending(text)
    replies = [{"type": "reply", "reply": {"id": each["data"], "title": each["text"]}} for each in buttons]
    message = _interactive("button", body, buttons=replies)
    if has_photo:
        message["interactive"]["header"] = payload("image")
    return [*before, message]


def _with_lists(text: str, buttons: list[Button]) -> list[Payload]:
    """Rows past the tenth go in further lists, and a label too long for a row is written out in the text."""
    too_long = [as_text(each["text"]) for each in buttons if length(each["text"]) > LONGEST_DESCRIPTION]
    messages, body = _ending("\n• ".join([text, *too_long]))
    for start in range(0, len(buttons), MOST_ROWS):
        sections = [{"rows": [_row(each) for each in buttons[start : start + MOST_ROWS]]}]
        opener = shorten(_("Choose"), LONGEST_LABEL)
        messages.append(
            _interactive("list", _("More choices") if start else body, button=opener, sections=sections)
        )
    return messages


def _row(button: Button) -> dict[str, str]:
    label = button["text"]
    row = {"id": button["data"], "title": shorten(label, LONGEST_TITLE)}
    return row if row["title"] == label else row | {"description": shorten(label, LONGEST_DESCRIPTION)}
