"""The Cloud API's refusals."""

from typing import Any

# code: the HTTP status, and Meta's words
ERRORS = {
    100: (400, "Invalid parameter"),
    190: (401, "Error validating access token: Session has expired"),
    130429: (429, "Rate limit hit"),
    131000: (500, "Something went wrong"),
    131009: (400, "Parameter value is not valid"),
    131016: (503, "Service unavailable"),
    131026: (400, "Message undeliverable"),
    131042: (400, "Business eligibility payment issue"),
    131047: (400, "Re-engagement message"),
    131053: (400, "Media upload error"),
    131056: (400, "(Business Account, Consumer Account) pair rate limit hit"),
    132000: (400, "Number of parameters does not match the expected number of params"),
    132001: (404, "Template name does not exist in the translation"),
    132005: (400, "Translated text too long"),
    132018: (400, "There's an issue with the parameters in your template"),
}


class Refusal(Exception):
    """An error that a correct client can meet."""

    def __init__(self, code: int, details: str = "") -> None:
        self.code, self.details = code, details
        self.status, self.title = ERRORS[code]
        super().__init__(f"{code} {self.title}: {details}")

    def body(self) -> dict[str, Any]:
        error = {"message": f"(#{self.code}) {self.title}", "type": "OAuthException", "code": self.code}
        return {"error": error | {"error_data": {"messaging_product": "whatsapp", "details": self.details}}}

    def in_status(self) -> dict[str, Any]:
        words = {"title": self.title, "message": self.title, "error_data": {"details": self.details}}
        return {"code": self.code} | words


class Violation(Refusal):
    """An error that only a fault in the client can cause."""


def require(condition: object, details: str, code: int = 131009) -> None:
    if not condition:
        raise Violation(code, details)
