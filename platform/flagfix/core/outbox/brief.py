"""The short wordings that text messages and push notifications share.

The wording `offers.offer` is the block `offer` of `templates/brief/offers.txt`. A block is a list of lines,
each in a tag that says how much it matters when room is short:

    <say>    must be said. The first of these is the headline
    <link>   the page to act on, which is never cut
    <extra>  is said whole if there is room, the earliest first
    <quote>  somebody's own words, cut to fit. Their start comes before the extras

Values are escaped as in HTML, so nobody's words can make a tag. A block with no lines sends nothing.
"""

import html
import re
from typing import Any, NamedTuple

from django.template import TemplateDoesNotExist
from render_block import BlockNotFound, render_block_to_string

from flagfix.core.outbox.topics import Wording

SAY, LINK, EXTRA, QUOTE = "say", "link", "extra", "quote"
TAGGED = re.compile(rf"<({SAY}|{LINK}|{EXTRA}|{QUOTE})>(.*?)</\1>", re.DOTALL)
LOOKS_LIKE_A_LINK = re.compile(r"\b(?:https?://|www\.)\S+", re.IGNORECASE)


class Line(NamedTuple):
    tag: str
    text: str


def brief_lines(wording: Wording, **more_context: Any) -> list[Line]:
    file, block = wording.template.split(".")
    try:
        tagged = render_block_to_string(f"brief/{file}.txt", block, wording.context | more_context)
    except BlockNotFound as error:
        raise TemplateDoesNotExist(wording.template) from error
    lines = (Line(tag, " ".join(html.unescape(text).split())) for tag, text in TAGGED.findall(tagged))
    is_by_anybody = file == "offers"
    return [_set_apart(line) if is_by_anybody and line.tag == QUOTE else line for line in lines if line.text]


def _set_apart(quote: Line) -> Line:
    """Plain text has no other way to keep a citizen's words, or their link, from passing as ours."""
    return Line(QUOTE, f"“{LOOKS_LIKE_A_LINK.sub('…', quote.text)}”")
