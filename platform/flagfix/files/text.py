"""The one rule for users' text, so that it reads the same in a chat, a page, XML and a spreadsheet."""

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


def clean_text(text: str) -> str:
    """Drop what cannot be stored or shown safely. Emoji, joiners and right-to-left scripts are kept."""
    return unicodedata.normalize("NFC", _UNWANTED.sub("", _LINE_END.sub("\n", text))).strip()
