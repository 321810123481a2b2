"""Log lines, as text or JSON, with what nobody should read taken out of them."""

import json
import logging
import re
from datetime import UTC, datetime
from functools import cache

from django.conf import settings

REDACTIONS = [
    # A bot's token is part of every URL that it calls, and so of many errors.
    (re.compile(r"\d{5,}(?::|%3A)[\w-]{20,}"), "[token]"),
    (re.compile(r"(://[^/\s:@]*):[^/\s]+@"), r"\1:[password]@"),
    (re.compile(r"DETAIL: .*"), "DETAIL: [row]"),  # PostgreSQL quotes the row that it refused.
    (re.compile(r"[\w.+-]{1,64}@[\w-]+\.[\w.-]+"), "[email]"),
    (re.compile(r"(?<![\d.:])\d{1,3}\.\d{4,}"), "[position]"),
]
SHORTEST_SECRET = 8  # Anything shorter would also match ordinary words.


class TextFormatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s: %(message)s")

    def format(self, record: logging.LogRecord) -> str:
        return redact(super().format(record))


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
            "message": redact(record.getMessage()),
        }
        if record.exc_info:
            line["exception"] = redact(self.formatException(record.exc_info))
        return json.dumps(line)


def redact(text: str) -> str:
    for name in _secret_settings():
        # A token may begin with a public id and a colon, which URLs write in two ways.
        if len(secret := getattr(settings, name).rpartition(":")[2]) >= SHORTEST_SECRET:
            text = text.replace(secret, "[token]")
    for pattern, replacement in REDACTIONS:
        text = pattern.sub(replacement, text)
    return text


@cache
def _secret_settings() -> list[str]:
    return [name for name in dir(settings) if name.endswith(("_TOKEN", "_SECRET"))]
