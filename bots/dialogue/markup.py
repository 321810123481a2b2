"""Turns a block of a chat template into content that any chat app can send.

`offers.instructions` is the block `instructions` of `chat/offers.html`. Each line of the block is a line of
the message; empty lines are dropped, and `<br>` makes one. The text may use `b`, `i`, `s`, `code`, `a` and
`blockquote`. These lines become other parts of the content:

    <button data="accept:7">Accept</button>   `buttons`, a row for each line. `app="https://…"` opens a page
    <ask-location>                            `ask_location`, the label of a key that shares their location
    <pin>40.7 -73.9</pin>                     `location`, which is sent as a map in place of text

Content with neither `text` nor `location` is an edit that only removes buttons. A handler may add a
`document`, as a file name and its text.
"""

import html
import re
from typing import Any

from django.utils.translation import gettext as _
from render_block import render_block_to_string

from flagfix.core.outbox.channels import Content

# Users' text is escaped, so it can never match these.
BUTTON = re.compile(r'<button (data|app)="([^"]*)">(.*?)</button>')
PIN = re.compile(r"<pin>(\S+) (\S+)</pin>")
ASK_LOCATION = "<ask-location>"


def render(name: str, context: dict[str, Any]) -> Content:
    file, block = name.split(".")
    content: Content = {}
    lines = []
    rendered = render_block_to_string(f"chat/{file}.html", block, context)
    for line in filter(None, map(str.strip, rendered.split("\n"))):
        if buttons := BUTTON.findall(line):
            row = [{"text": html.unescape(text), kind: html.unescape(value)} for kind, value, text in buttons]
            content.setdefault("buttons", []).append(row)
        elif pin := PIN.fullmatch(line):
            content["location"] = [float(pin[1]), float(pin[2])]
        elif line == ASK_LOCATION:
            content["ask_location"] = location_key()
        else:
            lines.append(line.replace("<br>", ""))
    return content | ({"text": "\n".join(lines).replace("&#10;", "\n").strip()} if lines else {})


def location_key() -> str:
    return "📍 " + _("Share my location")
