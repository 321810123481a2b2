"""Turns a block of an email template into a message, as plain text and as HTML.

`offers.offer` is the block `offer` of `email/offers.html`. The block's first line is the subject, and each
further line is a paragraph, unless it is one of these:

    <h1>…</h1>                       a heading
    <li>…</li>                       a short fact, set close to its neighbours
    <blockquote>…</blockquote>       somebody's own words, with `<br>` between their lines
    <button href="…">Label</button>  the link to act on. In plain text it follows the first line
    <a href="…">Label</a>            any other link
    <photo>                          where the notice's photo goes
"""

import html
import re
from email.mime.image import MIMEImage
from email.utils import formataddr, make_msgid, parseaddr
from typing import Any, NamedTuple

from django.conf import settings
from django.core.mail import EmailMultiAlternatives
from django.template import TemplateDoesNotExist
from django.template.loader import render_to_string
from django.utils.translation import get_language
from render_block import BlockNotFound, render_block_to_string

from flagfix.core.outbox.channels import Content

# Users' text is escaped, so it can never match this.
TAGGED = re.compile(r'<(h1|li|blockquote|button|a|photo)(?: href="([^"]*)")?>(?:(.*)</\1>)?')
PHOTO = re.compile(r'<img src="cid:photo"[^>]*>')
LONGEST_SUBJECT = 300


class Part(NamedTuple):
    kind: str
    text: str
    url: str = ""


def write(name: str, context: dict[str, Any]) -> Content:
    file, block = name.split(".")
    try:
        subject, *parts = _parts(render_block_to_string(f"email/{file}.html", block, context))
    except BlockNotFound:
        raise TemplateDoesNotExist(name) from None
    footer = _parts(render_to_string("email/footer.html", context))
    title = " ".join(subject.text.split())[:LONGEST_SUBJECT]
    page = {"title": title, "parts": parts, "footer": footer, "language": get_language()}
    return {
        "subject": title,
        "body": _plain_text(parts, footer),
        "html": render_to_string("email/layout.html", page | {"site_name": settings.SITE_NAME}),
        "headers": _unsubscribe_headers(url) if (url := context.get("stop_url")) else {},
    }


def as_message(to: str, content: Content, photo: bytes = b"") -> EmailMultiAlternatives:
    """An email that release 0.1 left in the queue has no `html`."""
    name, address = parseaddr(settings.DEFAULT_FROM_EMAIL)
    headers = {
        "Message-ID": make_msgid(domain=address.rpartition("@")[2].encode("idna").decode()),
        "Auto-Submitted": "auto-generated",  # So that nobody's out-of-office reply comes back.
    }
    message = EmailMultiAlternatives(
        content["subject"],
        content.get("body", ""),
        formataddr((name or settings.SITE_NAME, address)),
        [to],
        headers=headers | content.get("headers", {}),
    )
    if page := content.get("html"):
        message.attach_alternative(page if photo else PHOTO.sub("", page), "text/html")
    if photo:  # Inside the message, since mail programs block pictures that they would have to fetch.
        image = MIMEImage(photo, "jpeg")
        image["Content-ID"] = "<photo>"
        image.add_header("Content-Disposition", "inline", filename="photo.jpg")
        message.attach(image)
        message.mixed_subtype = "related"
    return message


def _parts(rendered: str) -> list[Part]:
    parts = []
    for line in filter(None, map(str.strip, rendered.split("\n"))):
        kind, url, text = tagged.groups("") if (tagged := TAGGED.fullmatch(line)) else ("p", "", line)
        parts.append(Part(kind, html.unescape(text.replace("<br>", "\n")), html.unescape(url)))
    return parts


def _plain_text(parts: list[Part], footer: list[Part]) -> str:
    """The link to act on comes before anybody's own words, which may hold links too."""
    first, *rest = (part for part in parts if part.kind != "photo")
    text, before = "", ""
    for part in [first, *sorted(rest, key=lambda part: part.kind != "button"), *footer]:
        text += "\n" if part.kind == before == "li" else "\n\n"
        if part.url:
            text += f"{part.text}{':' if part.text[-1].isalnum() else ''}\n{part.url}"
        else:
            text += f"“{part.text}”" if part.kind == "blockquote" else part.text
        before = part.kind
    return text.strip()


def _unsubscribe_headers(url: str) -> dict[str, str]:
    """One click in the mail program stops these emails (RFC 8058)."""
    return {"List-Unsubscribe": f"<{url}>", "List-Unsubscribe-Post": "List-Unsubscribe=One-Click"}
