"""Request bodies, read within limits."""

import json
from typing import IO, Any

from rest_framework import parsers
from rest_framework.exceptions import ParseError

from flagfix.lib.errors import Refused
from flagfix.lib.files.limits import MB

LARGEST_JSON = 28 * MB  # Room for the largest photo in base64.
MOST_JSON_VALUES = 1_500_000  # Room for the most detailed area that a campaign may have.


class JSONParser(parsers.BaseParser):
    """DRF holds its own JSON parser, and any subclass, to the 2.5 MB that Django allows a form's text."""

    media_type = "application/json"

    def parse(self, stream: IO[bytes], media_type: str | None = None, parser_context: Any = None) -> Any:
        # Django reads no further than the stated length.
        if int(parser_context["request"].headers["Content-Length"]) > LARGEST_JSON:
            raise Refused("too_large", f"A JSON body may have up to {LARGEST_JSON // MB} MB.")
        data = stream.read()
        if sum(map(data.count, (b",", b"[", b"{"))) > MOST_JSON_VALUES:
            raise Refused("too_large", f"A JSON body may have up to {MOST_JSON_VALUES:,} values.")
        try:
            text = data.decode(json.detect_encoding(data), "surrogatepass")  # It may have a byte-order mark.
            del data  # With one emoji in it, the text alone takes four times the room.
            return json.loads(text)  # NaN gets as far as its field, which names it.
        except RecursionError:
            raise ParseError("The JSON is nested too deeply.") from None
        except ValueError as error:
            raise ParseError(f"The body is not JSON: {error}") from None


class FormParser(parsers.FormParser):
    def parse(self, stream: IO[bytes], media_type: str | None = None, parser_context: Any = None) -> Any:
        form = super().parse(stream, media_type, parser_context)
        if next(iter(form), "").lstrip().startswith("{"):  # As `curl -d` sends it.
            raise ParseError("This looks like JSON. Send it with Content-Type: application/json.")
        return form
