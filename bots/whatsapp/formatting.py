"""Turns the HTML of `dialogue/markup.py` into WhatsApp's markup, and cuts text to WhatsApp's lengths.

WhatsApp has no way to escape its marks. So where people's own words hold one, it is swapped for a character
that looks like it.
"""

import re
from html.parser import HTMLParser

MARKS = {"b": "*", "i": "_", "s": "~", "code": "`"}
LOOK_ALIKES = {"*": "∗", "_": "ˍ", "~": "∼", "`": "ˋ"}
# A link must stay as it is to work, and an underscore inside a word marks nothing.
LINK_OR_MARK = re.compile(r"(?P<link>\bhttps?://[^\s*`]+)|[*~`]|(?<![^\W_])_|_(?![^\W_])")
LIST_OR_QUOTE = re.compile(r"^(?=[ \t]*(?:>|- |\d+\. ))", re.MULTILINE)
UNSEEN = "\u2060"
QUOTE = "> "
BREAK = " · "  # Where a line cannot end.


class _Converter(HTMLParser):
    def __init__(self, is_one_line: bool) -> None:
        super().__init__()
        self._is_one_line = is_one_line
        #: Each open element's tag, its link, and its text so far.
        self.open: list[tuple[str, str, list[str]]] = [("", "", [])]

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.open.append((tag, dict(attrs).get("href") or "", []))

    def handle_data(self, data: str) -> None:
        tag, _, parts = self.open[-1]
        parts.append(data if tag == "code" else as_text(data))

    def handle_endtag(self, tag: str) -> None:
        tag, link, parts = self.open.pop()
        text = "".join(parts)
        if link:
            text = "" if self._is_one_line else f"{text}: {link}"  # A template has no room for these.
        elif tag == "blockquote" and self._is_one_line:
            text = f"“{' '.join(text.split())}”"
        elif tag == "blockquote":
            text = "\n".join(QUOTE + line for line in text.split("\n"))
        elif mark := MARKS.get(tag):  # A mark holds for one line, and must touch its words.
            text = "\n".join(line.strip() and mark + line.strip() + mark for line in text.split("\n"))
        self.open[-1][2].append(text)


def convert(html: str, *, one_line: bool = False) -> str:
    """`one_line` is for a template's parameter, which may hold no line break, tab or run of spaces."""
    converter = _Converter(one_line)
    converter.feed(html)
    converter.close()
    text = "".join(part for _, _, parts in converter.open for part in parts)
    if not one_line:
        return text
    return BREAK.join(" ".join(line.split()).rstrip(BREAK) for line in text.split("\n") if line.strip())


def as_text(words: str) -> str:
    disarmed = LINK_OR_MARK.sub(lambda found: found["link"] or LOOK_ALIKES[found[0]], words)
    return LIST_OR_QUOTE.sub(UNSEEN, disarmed)


def length(text: str) -> int:
    """In UTF-16 units, the most cautious way to count."""
    return len(text.encode("utf-16-le")) // 2


def split(text: str, limit: int) -> list[str]:
    """Cuts at a line's end if there is one in reach, or else at a space. A quote goes on as a quote."""
    pieces = []
    while length(text) > limit:
        fits = text.encode("utf-16-le")[: 2 * limit].decode("utf-16-le", "ignore")
        end = next((at for gap in "\n " if (at := fits.rfind(gap)) > len(fits) // 2), len(fits))
        is_in_quote = text[end] != "\n" and fits[:end].rpartition("\n")[2].startswith(QUOTE)
        pieces.append(text[:end])
        text = (QUOTE if is_in_quote else "") + text[end:].lstrip()
    return [piece for piece in [*pieces, text] if piece.strip()]
