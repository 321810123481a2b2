"""The one rule for users' text, so that it reads the same in a chat, a page, XML and a spreadsheet."""

import html
import re
import unicodedata

_LINE_END = re.compile("\r\n|[\r\x0b\x0c\x85\u2028\u2029]")
_UNWANTED = re.compile(
    "["
    "\x00-\x08\x0e-\x1f\x7f-\x9f"  # controls, except tab and line feed
    "\ud800-\udfff"  # lone surrogates cannot be encoded
    "\u202a-\u202e\u2066-\u2069"  # bidi overrides and isolates would reorder the text around a quote
    "\ufeff\ufffe\uffff"  # byte-order marks, and what XML 1.0 forbids
    "]"
)
_IS_HTML = re.compile(r"</(p|div|span|a|li|b|i|strong|em)>|<br\b|&nbsp;", re.IGNORECASE)
_HTML_BREAK = re.compile(r"<(br|/p|/div|/li)\b[^<>]*>", re.IGNORECASE)
_HTML_TAG = re.compile(r"</?[A-Za-z][^<>]*>")


def clean_text(text: str) -> str:
    """Drop what cannot be stored or shown safely. Emoji, joiners and right-to-left scripts are kept."""
    return unicodedata.normalize("NFC", _UNWANTED.sub("", _LINE_END.sub("\n", text))).strip()


def without_html(text: str) -> str:
    """Some cities write their notes in an HTML editor. Any other text stays as it is, brackets and all."""
    if not _IS_HTML.search(text):
        return text
    words = html.unescape(_HTML_TAG.sub("", _HTML_BREAK.sub("\n", text)))
    return clean_text("\n".join(filter(None, map(str.strip, words.splitlines()))))


def shorten(text: str, limit: int) -> str:
    """To `limit` UTF-16 units, which is how chat apps count."""
    units = text.encode("utf-16-le")
    if len(units) <= 2 * limit:
        return text
    return units[: 2 * (limit - 1)].decode("utf-16-le", "ignore").rstrip() + "…"
