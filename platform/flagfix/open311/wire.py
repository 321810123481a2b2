"""How GeoReport calls are read and answered, in XML and in JSON."""

import json
import logging
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from django.core.exceptions import BadRequest, SuspiciousOperation
from django.http import HttpRequest, HttpResponse, QueryDict
from django.http.multipartparser import MultiPartParserError
from django.views.decorators.csrf import csrf_exempt

from flagfix.lib.disk import DISK_FULL, is_disk_full
from flagfix.lib.errors import Refused
from flagfix.lib.limits.addresses import client_address
from flagfix.lib.limits.counting import TooMany, count_request
from flagfix.lib.text import clean_text
from flagfix.transfer.georeport import HONOURS_KEYS
from flagfix.transfer.listing import read_moment, stamp

log = logging.getLogger(__name__)

CONTENT_TYPES = {"xml": "text/xml; charset=utf-8", "json": "application/json; charset=utf-8"}
ITEM_TAGS = {
    "services": "service",
    "attributes": "attribute",
    "values": "value",
    "service_requests": "request",
    "service_request_updates": "request_update",
    "endpoints": "endpoint",
    "formats": "format",
    "errors": "error",
}
STATUS_OF_REFUSAL = {"forbidden": 403, "not_found": 404, "too_many": 429}


class Document(NamedTuple):
    """JSON leaves the root out."""

    root: str
    content: Any
    status: int = 200


class Call:
    """A call's parameters, cleaned. One that is sent empty counts as not sent."""

    def __init__(self, request: HttpRequest) -> None:
        self.request = request
        self._sources: list[QueryDict] = [request.POST, request.GET]

    def every(self, *names: str) -> list[str]:
        values = (value for source in self._sources for name in names for value in source.getlist(name))
        return list(filter(None, map(clean_text, values)))

    def text(self, *names: str) -> str:
        return next(iter(self.every(*names)), "")

    def required(self, name: str) -> str:
        if not (text := self.text(name)):
            raise Refused("missing", f"{name} is required.")
        return text

    def listed(self, name: str) -> list[str]:
        return [part.strip() for text in self.every(name) for part in text.split(",") if part.strip()]

    def moment(self, name: str) -> datetime | None:
        moment = read_moment(self.text(name))
        if self.text(name) and not moment:
            raise Refused("invalid", f"{name} must look like 2026-03-01T09:30:00Z.")
        return moment

    def positive(self, *names: str, default: int) -> int:
        number = whole_number(self.text(*names) or str(default))
        if not number or number > 10**9:
            raise Refused("invalid", f"{names[0]} must be a whole number from 1 up.")
        return number


def whole_number(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else None


def method(**handlers: Callable[..., Document]) -> Callable[..., HttpResponse]:
    """A view with a handler for each HTTP method. Every error comes in the format that was asked for."""

    @csrf_exempt
    def view(request: HttpRequest, suffix: str, **parts: str) -> HttpResponse:
        headers = {HONOURS_KEYS: "true", "Access-Control-Allow-Origin": "*"}
        handler = handlers.get("get" if request.method == "HEAD" else str(request.method).lower())
        try:
            count_request(client_address(request))
            if handler is None:
                raise Refused("invalid", f"Use {' or '.join(handlers).upper()} here.")
            document = handler(Call(request), **{name: clean_text(part) for name, part in parts.items()})
        except Exception as error:
            document = _error(error)
            if isinstance(error, TooMany):
                headers["Retry-After"] = str(error.wait_seconds)
        body = _xml(document) if suffix == "xml" else json.dumps(_plain(document.content), ensure_ascii=False)
        return HttpResponse(body, CONTENT_TYPES[suffix], document.status, headers=headers)

    return view


def _error(error: Exception) -> Document:
    if isinstance(error, Refused):
        status, description = STATUS_OF_REFUSAL.get(error.code, 400), str(error)[:500]
    elif isinstance(error, SuspiciousOperation | BadRequest | MultiPartParserError):
        status, description = 400, "The form is broken, too large, or not in UTF-8."
    elif is_disk_full(error):
        log.error(DISK_FULL)
        status, description = 503, DISK_FULL
    else:
        # The standard says 400 here too, but a client must be able to tell "refused" from "try again".
        log.error("An Open311 call failed", exc_info=error)
        status, description = 500, "Something went wrong on our side."
    return Document("errors", [{"code": status, "description": description}], status)


def _plain(value: Any) -> Any:
    """Text is cleaned once more, since XML cannot carry a control character whatever let it in."""
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, datetime):
        return stamp(value)
    return clean_text(value) or None if isinstance(value, str) else value


def _xml(document: Document) -> str:
    root = Element(document.root)
    _fill(root, _plain(document.content))
    return '<?xml version="1.0" encoding="utf-8"?>\n' + tostring(root, encoding="unicode")


def _fill(element: Element, value: Any) -> None:
    if isinstance(value, dict):
        for name, each in value.items():
            _fill(SubElement(element, name), each)
    elif isinstance(value, list):
        for each in value:
            _fill(SubElement(element, ITEM_TAGS[element.tag]), each)
    elif isinstance(value, bool):
        element.text = str(value).lower()
    elif isinstance(value, float):
        element.text = degrees(value)
    elif value is not None:
        element.text = str(value)


def degrees(value: float) -> str:
    """Never as 1e-05, which is how Python would write a longitude in Greenwich."""
    return format(Decimal(repr(value)), "f")
