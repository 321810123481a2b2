"""Request bodies, read within limits."""

import json
from typing import IO, Any

from rest_framework import parsers
from rest_framework.exceptions import ParseError

from flagfix.errors import Refused
from flagfix.files.limits import MB

LARGEST_JSON = 28 * MB  # Room for the largest photo in base64.
MOST_JSON_VALUES = 1_500_000  # Room for the most detailed area that a campaign may have.


class JSONParser(parsers.JSONParser):
    def parse(self, stream: IO[bytes], media_type: str | None = None, parser_context: Any = None) -> Any:
        data = stream.read(LARGEST_JSON + 1)
        if len(data) > LARGEST_JSON or sum(map(data.count, (b",", b"[", b"{"))) > MOST_JSON_VALUES:
            raise Refused(
                "too_large", f"A JSON body may have {LARGEST_JSON // MB} MB and {MOST_JSON_VALUES:,} values."
            )
        try:
            # Bytes, so that a byte-order mark is understood. NaN gets as far as its field, which names it.
            return json.loads(data)
        except RecursionError:
            raise ParseError("The JSON is nested too deeply.") from None
        except ValueError as error:
            raise ParseError(f"The body is not JSON: {error}") from None
