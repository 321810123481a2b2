"""Which encoding a text file is in."""

import codecs
import io
import re
from typing import IO

import charset_normalizer

from flagfix.lib.files.errors import FileError
from flagfix.lib.files.limits import MB
from flagfix.lib.files.options import ReadReport

# Files edited on two systems hold a few Windows bytes among their UTF-8.
STRAY_BYTES = "flagfix-stray-bytes"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_DECLARATION = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")
_CODE_PAGES = ["cp1251", "koi8_r", "cp1253", "cp1255", "cp1256", "cp874", "gb18030", "big5", "cp932", "cp949"]
_POLISH_LETTERS = re.compile(rb"[A-Za-z][\xb3\xb9\xbf][a-z]")  # in cp1252, ³, ¹ or ¿ inside a word
_ENOUGH_TO_GUESS = 200  # bytes outside ASCII
_EVIDENCE_BYTES = 64 * 1024


def _read_stray_bytes(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    stray = error.object[error.start : error.end]
    return stray.decode("cp1252", "replace") if error.encoding == "utf-8" else "\ufffd", error.end


codecs.register_error(STRAY_BYTES, _read_stray_bytes)


def decode(data: bytes) -> str:
    """For a file of shapes, whose words go unread: any encoding will do where its own cannot be told."""
    try:
        encoding = find_encoding(io.BytesIO(data), None, ReadReport())
    except FileError:
        encoding = "gb18030"  # reads a second byte that looks like a backslash as part of its character
    return data.decode(encoding, STRAY_BYTES)


def find_encoding(stream: IO[bytes], chosen: str | None, report: ReadReport) -> str:
    head = stream.read(1024)
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if chosen:
        return _known(chosen)
    if head[1::2].count(0) > len(head) / 3:
        return "utf-16-le"
    if head[::2].count(0) > len(head) / 3:
        return "utf-16-be"
    declared = _XML_DECLARATION.match(head)
    if declared and not declared[1].lower().startswith(b"utf"):
        return _known(declared[1].decode())
    stream.seek(0)
    encoding = _guess(_words_outside_ascii(stream))
    if encoding != "utf-8":
        report.note(f"The text is not UTF-8 and was read as {encoding}. If it looks wrong, set --encoding.")
    return encoding


def _known(encoding: str) -> str:
    try:
        b"text".decode(encoding, STRAY_BYTES)
    except (LookupError, ValueError):
        raise FileError(f"“{encoding}” is not an encoding. Try --encoding utf-8, cp1252 or cp1251.") from None
    return encoding


def _words_outside_ascii(stream: IO[bytes]) -> bytes:
    """The only evidence of an encoding, which may first come far into the file."""
    words = b""
    while len(words) < _EVIDENCE_BYTES and (block := stream.read(MB) + stream.readline(MB)):
        if not block.isascii():
            words += b" ".join(word for word in re.split(rb'[\r\n\t,;"]', block) if not word.isascii()) + b" "
    return words[:_EVIDENCE_BYTES]


def _guess(words: bytes) -> str:
    as_utf8 = words.decode("utf-8", "replace")
    broken = as_utf8.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", as_utf8)) >= 2 * broken:
        return "utf-8"
    # Latin scripts have an accent here and there; other scripts have whole runs of high bytes.
    high = len(re.findall(rb"[\x80-\xff]", words))
    if sum(map(len, re.findall(rb"[\x80-\xff]{3,}", words))) < high / 4:
        return "cp1250" if _POLISH_LETTERS.search(words) else "cp1252"
    if high < _ENOUGH_TO_GUESS and _reads_as_cyrillic(words):
        return "cp1251"
    best = charset_normalizer.from_bytes(words, cp_isolation=_CODE_PAGES).best()
    if best is None or high < _ENOUGH_TO_GUESS:
        raise FileError(
            "The file is not UTF-8 text, and its encoding cannot be told. Save it as UTF-8, or name the "
            "encoding, as in --encoding cp1251 (Cyrillic), gbk (Chinese), cp932 (Japanese) or cp949 (Korean)."
        )
    return best.encoding


def _reads_as_cyrillic(words: bytes) -> bool:
    """Too little for statistics; but other encodings, read as this one, mix the cases within words."""
    found = re.findall(r"[^\x00-\x7f«»№–—’\xa0]+", words.decode("cp1251", "replace"))
    is_word = re.compile("[А-ЯЁЄІЇҐ]?[а-яёєіїґ]*").fullmatch
    return any(word.istitle() and len(word) > 3 for word in found) and all(map(is_word, found))
