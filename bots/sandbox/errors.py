"""The Bot API's refusals."""

from typing import Any

PREFIXES = {400: "Bad Request", 403: "Forbidden", 409: "Conflict", 429: "Too Many Requests"}


class Refusal(Exception):
    """An error that a correct bot can meet, such as a person having blocked it."""

    def __init__(self, reason: str, status: int = 400, parameters: dict[str, int] | None = None) -> None:
        prefix = PREFIXES.get(status, "")
        self.description = reason if reason.startswith(prefix) else f"{prefix}: {reason}"
        self.status = status
        self.parameters = parameters
        super().__init__(self.description)

    def body(self) -> dict[str, Any]:
        body = {"ok": False, "error_code": self.status, "description": self.description}
        return body | ({"parameters": self.parameters} if self.parameters else {})


class Violation(Refusal):
    """An error that only a fault in the bot can cause."""
