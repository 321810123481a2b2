"""JSON, XML and zip, opened within the limits."""

import io
import json
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from flagfix.lib.files import limits
from flagfix.lib.files.errors import FileError

ZIP_SIGNATURE = b"PK\x03\x04"

_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_JSON_LINES = re.compile(r"\s*\{[^\n]*\}\s*\n\s*\{")
_CODE_FENCE = re.compile(r"\A\s*```\w*|```\s*\Z")


def document_kind(text: str) -> str | None:
    """Whether text that starts like this is "json", "xml" or neither."""
    start = _CODE_FENCE.sub("", text[:4096]).lstrip()
    if re.match(r'\{\s*["}]|\[\s*[\[{\]]|//.*\s*[\[{]', start):
        return "json"
    return "xml" if re.match(r"<[?!\w]", start) else None


def parse_json(text: str) -> Any:
    """One JSON value, or a list of them where the file has one to a line."""
    text = _CODE_FENCE.sub("", text) if "```" in text[:100] else text
    _check_json_shape(text)
    if _JSON_LINES.match(text):
        text = "[" + re.sub(r"\}(?=[ \t\r]*\n\s*\{)", "},", text) + "]"
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at")
        raise FileError(
            f"The JSON is broken at line {error.lineno}, column {error.colno}: {cause}."
        ) from None
    except ValueError:
        raise FileError("The JSON holds a number too long to read.") from None


def _check_json_shape(text: str) -> None:
    bare, strings = _JSON_STRING.subn("", text, count=2 * limits.MAX_JSON_VALUES)
    values = max(strings // 2 + 1, sum(map(bare.count, ",[{")))
    limits.check_count(values, limits.MAX_JSON_VALUES, "JSON values")
    steps = {ord("["): 1, ord("{"): 1, ord("]"): 255, ord("}"): 255}
    others = bytes(byte for byte in range(256) if byte not in steps)
    brackets = bare.encode("ascii", "ignore").translate(bytes(steps.get(b, 0) for b in range(256)), others)
    depth = np.frombuffer(brackets, np.int8)[: 2 * limits.MAX_JSON_VALUES].cumsum(dtype=np.int32)
    limits.check_count(depth.max(initial=0), limits.MAX_NESTING, "levels of nesting")


def parse_xml(text: str) -> Element:
    """The root element, with namespaces dropped from every tag."""
    text = _CODE_FENCE.sub("", text) if "```" in text[:100] else text
    if re.match(r"\s*<(!doctype\s+)?html", text, re.IGNORECASE):
        raise FileError("This is a web page, not data. Download the file itself.")
    limits.check_count(text.count("<") - text.count("</"), limits.MAX_XML_ELEMENTS, "XML elements")
    depth = 0
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            limits.check_count(depth, limits.MAX_NESTING, "levels of nesting")
            element.tag = element.tag.rpartition("}")[2]
    except ParseError as error:
        raise FileError(f"The XML is broken: {error}.") from None
    except DefusedXmlException:
        raise FileError("The XML declares entities, which are not allowed.") from None
    return element


@contextmanager
def open_zip(stream: IO[bytes]) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(stream) as archive:
            _check_members(archive.infolist())
            yield archive
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError) as error:
        raise FileError(f"The zip file is damaged or cut short ({error}).") from None


def _check_members(members: list[zipfile.ZipInfo]) -> None:
    limits.check_count(len(members), limits.MAX_ZIP_MEMBERS, "files inside")
    if sum(member.file_size for member in members) > limits.MAX_UNPACKED_BYTES:
        raise FileError(
            f"The file unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES // limits.MB} MB."
        )
    if any(member.flag_bits & 1 for member in members):
        raise FileError("The zip file has a password. Pack it again without one.")
    # Only for these two does zipfile stop unpacking at the size that a member declares.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise FileError("The zip file uses a rare kind of compression. Pack it again with the usual one.")


def members_ending(archive: zipfile.ZipFile, *suffixes: str) -> list[zipfile.ZipInfo]:
    """Members by suffix, without the hidden twins that macOS adds."""
    return [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith(suffixes)
        and not PurePosixPath(member.filename).name.startswith(".")
    ]


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)  # without a size, zipfile would unpack all there is first
