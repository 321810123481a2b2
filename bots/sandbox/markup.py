"""Telegram's HTML, parsed as strictly as Telegram parses it."""

import html
import re
from dataclasses import dataclass, field
from typing import Any

from bots.sandbox.errors import Violation

# tag: (entity type, the tag that shows it in a browser)
TAGS = {
    **dict.fromkeys(["b", "strong"], ("bold", "b")),
    **dict.fromkeys(["i", "em"], ("italic", "i")),
    **dict.fromkeys(["u", "ins"], ("underline", "u")),
    **dict.fromkeys(["s", "strike", "del"], ("strikethrough", "s")),
    **dict.fromkeys(["span", "tg-spoiler"], ("spoiler", "span")),
    "a": ("text_link", "a"),
    "code": ("code", "code"),
    "pre": ("pre", "pre"),
    "blockquote": ("blockquote", "blockquote"),
    "tg-emoji": ("custom_emoji", "span"),
    "tg-time": ("date_time", "span"),
}
NAMED_CHARACTERS = {"lt": "<", "gt": ">", "amp": "&", "quot": '"'}
CHARACTER = re.compile(r"&(?:(lt|gt|amp|quot)(?![a-zA-Z])|#(\d{1,7})|#x([0-9a-fA-F]{1,6}));?")
TAG = re.compile(r"""<(/?)([^\s>]*)((?:"[^"]*"|'[^']*'|[^>"'])*)>""")
ATTRIBUTE = re.compile(r"""([\w-]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([\w.-]+))""")


@dataclass
class Formatted:
    text: str = ""
    entities: list[dict[str, Any]] = field(default_factory=list)
    shown: str = ""  # the same as HTML that is safe in a page


def utf16_length(text: str) -> int:
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def plain(text: str) -> Formatted:
    return Formatted(text, [], html.escape(text))


def parse(source: str, parse_mode: str | None) -> Formatted:
    if not parse_mode:
        return plain(source.strip())
    if parse_mode.lower() != "html":
        raise Violation("unsupported parse_mode")  # Telegram also has Markdown; flagfix never uses it
    return _Parser(source.strip()).parse()


def _character(match: re.Match[str]) -> str:
    if match[1]:
        return NAMED_CHARACTERS[match[1]]
    code = int(match[2]) if match[2] else int(match[3], 16)
    return chr(code) if 0 < code < 0x10FFFF and not 0xD800 <= code <= 0xDFFF else match[0]


class _Parser:
    def __init__(self, source: str) -> None:
        self.source = source
        self.result = Formatted()
        self.open: list[tuple[str, dict[str, Any]]] = []

    def parse(self) -> Formatted:
        position = 0
        while (start := self.source.find("<", position)) >= 0:
            self.add_text(self.source[position:start])
            position = self.read_tag(start)
        self.add_text(self.source[position:])
        if self.open:
            raise self.error(f'Can\'t find end tag corresponding to start tag "{self.open[-1][0]}"')
        self.result.entities.sort(key=lambda entity: entity["offset"])
        return self.result

    def add_text(self, source: str) -> None:
        text = CHARACTER.sub(_character, source)
        self.result.text += text
        self.result.shown += html.escape(text)

    def read_tag(self, start: int) -> int:
        where = f"at byte offset {len(self.source[:start].encode())}"
        tag = TAG.match(self.source, start)
        if not tag:
            raise self.error(f"Unclosed start tag {where}")
        if tag[1]:
            self.close_tag(tag[2].lower(), where)
        else:
            self.open_tag(tag[2].lower(), tag[3], where)
        return tag.end()

    def open_tag(self, name: str, rest: str, where: str) -> None:
        if name not in TAGS:
            raise self.error(f'Unsupported start tag "{name}" {where}')
        attributes = {key: "".join(values) for key, *values in ATTRIBUTE.findall(rest)}
        if name == "span" and attributes.get("class") != "tg-spoiler":
            raise self.error(f'Tag "span" must have class "tg-spoiler" {where}')
        kind, shown = TAGS[name]
        entity: dict[str, Any] = {"type": kind, "offset": utf16_length(self.result.text)}
        if name == "a":
            entity["url"] = CHARACTER.sub(_character, attributes.get("href", ""))
            if entity["url"].startswith(("http://", "https://")):
                shown += f' href="{html.escape(entity["url"])}" target="_blank" rel="noopener"'
        self.open.append((name, entity))
        self.result.shown += f"<{shown}>"

    def close_tag(self, name: str, where: str) -> None:
        if not self.open:
            raise self.error(f"Unexpected end tag {where}")
        expected, entity = self.open.pop()
        if name and name != expected:
            raise self.error(f'Unmatched end tag {where}, expected "</{expected}>", found "</{name}>"')
        if length := utf16_length(self.result.text) - entity["offset"]:
            self.result.entities.append(entity | {"length": length})
        self.result.shown += f"</{TAGS[expected][1]}>"

    @staticmethod
    def error(reason: str) -> Violation:
        return Violation(f"can't parse entities: {reason}")
