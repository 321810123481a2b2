"""What Twilio demands of a call: by its OpenAPI description, and by the rules that it gives only in words."""

import json
import math
import re
from pathlib import Path
from typing import Any

from werkzeug.datastructures import MultiDict

MESSAGES = "/2010-04-01/Accounts/{AccountSid}/Messages.json"
E164 = r"\+[1-9]\d{6,14}"
FORMS = {
    "integer": r"-?\d+",
    "number": r"-?\d+(\.\d+)?",
    "boolean": "true|false",
    "phone-number": E164,
    "uri": r"https?://[^/_\s]+(/\S*)?",
}
GSM_ESCAPED = r"[\f^{}\\\[~\]|€]"
GSM_TEXT = re.compile(rf"([\n\r -Z_a-z£¥èéùìòÇØøÅåΔΦΓΛΩΠΨΣΘΞÆæßÉ¤¡ÄÖÑÜ§¿äöñüà]|{GSM_ESCAPED})*")


class ApiError(Exception):
    def __init__(self, status: int, code: int, message: str) -> None:
        super().__init__(message)
        self.status, self.code = status, code


class Spec:
    def __init__(self, path: Path) -> None:
        document = json.loads(path.read_text("utf-8"))
        self._schemas, self._operations = document["components"]["schemas"], document["paths"][MESSAGES]

    def check_send(self, form: MultiDict[str, str]) -> None:
        body = self._operations["post"]["requestBody"]["content"]["application/x-www-form-urlencoded"][
            "schema"
        ]
        if missing := set(body["required"]) - set(form):
            raise ApiError(400, 20001, f"{sorted(missing)} is required.")
        self._check(form, body["properties"])

    def check_listing(self, query: MultiDict[str, str]) -> None:
        parameters = self._operations["get"]["parameters"]
        self._check(query, {each["name"]: each["schema"] for each in parameters if each["in"] == "query"})

    def _check(self, fields: MultiDict[str, str], schemas: dict[str, Any]) -> None:
        for name, value in fields.items(multi=True):
            if name not in schemas:
                raise ApiError(400, 20001, f"There is no parameter {name}.")
            schema = self._schemas.get(schemas[name].get("$ref", "").rpartition("/")[2], schemas[name])
            forms = (FORMS.get(schema["type"]), FORMS.get(schema.get("format")), schema.get("pattern"))
            is_listed = value in schema.get("enum", [value])
            if not (is_listed and all(re.fullmatch(form, value) for form in forms if form)):
                raise ApiError(400, 20001, f"{name} cannot be {value!r}.")


def check_send(form: MultiDict[str, str], senders: dict[str, str]) -> None:
    """`senders` has the account's own `From` and `MessagingServiceSid`."""
    if not re.fullmatch(E164, form.get("To", "")):
        raise ApiError(400, 21211, "Invalid 'To' Phone Number.")
    if not (given := senders.keys() & form.keys()) or any(form[name] != senders[name] for name in given):
        raise ApiError(400, 21606, "The sender is not one of this account's.")
    if not 0 < len(form.get("Body", "")) <= 1600:
        raise ApiError(400, 21617, "The body must have from 1 to 1600 characters.")
    validity = form.get("ValidityPeriod", "36000")
    if not (validity.isdecimal() and 1 <= int(validity) <= 36_000):
        raise ApiError(400, 20001, "ValidityPeriod must be from 1 to 36000.")


def segments_of(body: str) -> int:
    if GSM_TEXT.fullmatch(body):
        size, alone, shared = len(body) + len(re.findall(GSM_ESCAPED, body)), 160, 153
    else:
        size, alone, shared = len(body.encode("utf-16-le")) // 2, 70, 67
    return 1 if size <= alone else math.ceil(size / shared)
