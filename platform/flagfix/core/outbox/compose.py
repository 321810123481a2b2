"""Turns a block of a chat template into what the Bot API needs.

`offers.instructions` is the block `instructions` of `chat/offers.html`. Each line of the block is a
line of the message; empty lines are dropped, and `<br>` makes one. Besides Telegram's own HTML:

    <button data="accept:7">Accept</button>   or app="https://…"; one line of buttons is one row
    <ask-location>                            a key, in place of the keyboard, that shares a location
"""

import html
import re
from typing import Any

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext as _
from render_block import render_block_to_string

# Users' text is escaped, so it can never match these.
BUTTON = re.compile(r'<button (data|app)="([^"]*)">(.*?)</button>')
ASK_LOCATION = "<ask-location>"
# What is left of Telegram's 4096 and 1024 characters after our own words.
QUOTE_IN_TEXT = 3000
QUOTE_IN_CAPTION = 550

Content = dict[str, Any]


def render(name: str, language: str, context: dict[str, Any], *, as_caption: bool = False) -> Content:
    file, block = name.split(".")
    common = {"site_url": settings.SITE_URL, "quote_limit": QUOTE_IN_CAPTION if as_caption else QUOTE_IN_TEXT}
    with translation.override(language):
        return _parse(render_block_to_string(f"chat/{file}.html", block, common | context))


def location_key() -> str:
    return "📍 " + _("Share my location")


def shorten(text: str, limit: int) -> str:
    """To `limit` of Telegram's UTF-16 units."""
    units = text.encode("utf-16-le")
    if len(units) <= 2 * limit:
        return text
    return units[: 2 * (limit - 1)].decode("utf-16-le", "ignore").rstrip() + "…"


def plain(markup: str) -> str:
    return html.unescape(re.sub(r"<[^>]+>", "", markup))


def _parse(rendered: str) -> Content:
    content: Content = {}
    lines = []
    for line in filter(None, map(str.strip, rendered.split("\n"))):
        if buttons := BUTTON.findall(line):
            row = [{"text": html.unescape(text), kind: html.unescape(value)} for kind, value, text in buttons]
            content.setdefault("buttons", []).append(row)
        elif line == ASK_LOCATION:
            content["ask_location"] = location_key()
        else:
            lines.append(line.replace("<br>", ""))
    return content | {"text": "\n".join(lines).replace("&#10;", "\n").strip()}
