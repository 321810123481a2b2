"""A stand-in for Twilio's Messages API, with the phones at its other end.

with Twilio(webhook_url=f"{site}/sms/webhook/") as twilio:
    phone = twilio.phone("+447400123456")
    phone.say("YES")    # A signed webhook.
    phone.messages      # What has arrived.
"""

import base64
import hmac
import json
import secrets
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlencode, urlsplit

import httpx
from werkzeug import Request, Response

from bots.sandbox.listener import Listener, Silence
from bots.sandbox.twilio.rules import MESSAGES, ApiError, Spec, check_send, segments_of

OPT_OUT = {"STOP", "STOPALL", "UNSUBSCRIBE", "CANCEL", "END", "QUIT", "REVOKE", "OPTOUT"}
OPT_IN = {"START", "YES", "UNSTOP"}
SILENT_SECONDS = 60
FORM = "application/x-www-form-urlencoded"

#: Takes a URL, an encoded form and headers. Gives the status, or 0 if there was no answer.
Post = Callable[[str, str, dict[str, str]], int]


class Fault(Enum):
    TOO_MANY = auto()
    SERVER_ERROR = auto()
    #: Nothing is sent, and there is no answer.
    TIMEOUT = auto()
    #: The text is sent, and there is no answer.
    LOST_ANSWER = auto()


@dataclass(frozen=True)
class Text:
    sid: str
    body: str
    segments: int
    validity: int


class Phone:
    def __init__(self, twilio: "Twilio", number: str) -> None:
        self.number = number
        self.messages: list[Text] = []
        self.has_opted_out = False
        #: An error code with which sends are refused, such as 21211.
        self.refused_with = 0
        #: An error code with which texts are taken, and later reported as undelivered, such as 30003.
        self.undelivered_with = 0
        self._twilio = twilio
        self._last_said: dict[str, str] = {}

    def say(self, body: str) -> int:
        """Gives the webhook's status."""
        if (word := body.strip().upper()) in OPT_OUT | OPT_IN:
            self.has_opted_out = word in OPT_OUT
        self._last_said = {
            "MessageSid": _new_sid("SM"),
            "From": self.number,
            "To": self._twilio.number,
            "Body": body,
            "NumMedia": "0",
            "SmsStatus": "received",
        }
        return self.repeat_webhook()

    def repeat_webhook(self) -> int:
        """Delivers the last text again, under the same id."""
        return self._twilio.call_back(self._twilio.webhook_url, self._last_said)


class Twilio:
    number = "+447700900000"

    def __init__(
        self, webhook_url: str = "", spec: Path | None = None, post: Post | None = None, port: int = 0
    ) -> None:
        """With `post`, webhooks are handed to it, and statuses wait for `report_statuses`."""
        self.webhook_url = webhook_url
        self.account_sid, self.service_sid, self.token = _new_sid("AC"), _new_sid("MG"), secrets.token_hex(16)
        #: The rules that calls have broken.
        self.violations: list[str] = []
        self.segments_billed = 0
        #: The ids of undelivered texts whose report the site has not taken.
        self.unreported: set[str] = set()
        #: While it is true, every call gets 503.
        self.is_down = False
        self._listener = Listener(port, self._answer)
        self.url = f"http://127.0.0.1:{self._listener.server_port}"
        self._spec = Spec(spec) if spec else None
        self._post = post
        self._phones: dict[str, Phone] = {}
        self._faults: deque[Fault] = deque()
        self._statuses: deque[tuple[str, dict[str, str]]] = deque()
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        self._listener.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._listener.stop()

    @property
    def environment(self) -> dict[str, str]:
        return {
            "TWILIO_API_URL": self.url,
            "TWILIO_ACCOUNT_SID": self.account_sid,
            "TWILIO_AUTH_TOKEN": self.token,
            "TWILIO_FROM": self.number,
        }

    def phone(self, number: str) -> Phone:
        return self._phones.setdefault(number, Phone(self, number))

    def fail_next(self, *faults: Fault) -> None:
        self._faults.extend(faults)

    def report_statuses(self) -> None:
        """Says what became of each text, once. Twilio does not try a callback again."""
        while True:
            try:
                url, fields = self._statuses.popleft()
            except IndexError:
                return
            if self.call_back(url, fields) == 200 and "ErrorCode" in fields:
                self.unreported.discard(fields["MessageSid"])

    def call_back(self, url: str, fields: dict[str, str]) -> int:
        fields = fields | {"AccountSid": self.account_sid, "ApiVersion": "2010-04-01"}
        signed = url + "".join(name + value for name, value in sorted(fields.items()))
        signature = base64.b64encode(hmac.digest(self.token.encode(), signed.encode(), "sha1")).decode()
        headers = {"Content-Type": FORM, "X-Twilio-Signature": signature}
        return (self._post or _post_on_loopback)(url, urlencode(fields), headers)

    def _answer(self, request: Request) -> Response:
        if self.is_down:
            return Response("Service Unavailable", 503)
        try:
            self._check(request)
        except ApiError as error:
            self.violations.append(str(error))
            return _refusal(error)
        if request.method == "GET":
            return _json({"messages": [], "page": 0}, 200)
        try:
            with self._lock:
                return self._send(request.form.to_dict())
        except ApiError as error:
            return _refusal(error)

    def _check(self, request: Request) -> None:
        given = request.authorization
        if given is None or (given.username, given.password) != (self.account_sid, self.token):
            raise ApiError(401, 20003, "Authenticate")
        if request.path != MESSAGES.format(AccountSid=self.account_sid):
            raise ApiError(404, 20404, f"{request.path} was not found.")
        if request.method == "POST":
            if request.mimetype != FORM:
                raise ApiError(400, 20001, "The body must be a URL-encoded form.")
            check_send(request.form, {"From": self.number, "MessagingServiceSid": self.service_sid})
        if self._spec and request.method == "POST":
            self._spec.check_send(request.form)
        elif self._spec:
            self._spec.check_listing(request.args)

    def _send(self, form: dict[str, str]) -> Response:
        phone, fault = self.phone(form["To"]), self._faults.popleft() if self._faults else None
        if fault == Fault.TOO_MANY:
            raise ApiError(429, 20429, "Too Many Requests")
        if fault == Fault.SERVER_ERROR:
            raise ApiError(500, 20500, "Internal Server Error")
        if fault == Fault.TIMEOUT:
            raise Silence(SILENT_SECONDS)
        if code := 21610 if phone.has_opted_out else phone.refused_with:
            raise ApiError(400, code, f"A message cannot be sent to {phone.number}.")
        text = Text(
            _new_sid("SM"), form["Body"], segments_of(form["Body"]), int(form.get("ValidityPeriod", 36_000))
        )
        self.segments_billed += text.segments
        if phone.undelivered_with:
            self.unreported.add(text.sid)
        else:
            phone.messages.append(text)
        if url := form.get("StatusCallback"):
            self._queue_statuses(url, text, phone)
        if fault == Fault.LOST_ANSWER:
            raise Silence(0)
        message = {"sid": text.sid, "to": phone.number, "body": text.body, "num_segments": str(text.segments)}
        return _json(message | {"status": "queued", "error_code": None}, 201)

    def _queue_statuses(self, url: str, text: Text, phone: Phone) -> None:
        about = {"MessageSid": text.sid, "To": phone.number, "From": self.number}
        failure = {"MessageStatus": "undelivered", "ErrorCode": str(phone.undelivered_with)}
        # Twilio promises no order, so the ending comes first.
        for status in (
            failure if phone.undelivered_with else {"MessageStatus": "delivered"},
            {"MessageStatus": "sent"},
        ):
            self._statuses.append((url, about | status))
        if self._post is None:
            threading.Thread(target=self.report_statuses, daemon=True).start()


def _post_on_loopback(url: str, form: str, headers: dict[str, str]) -> int:
    if urlsplit(url).hostname not in ("127.0.0.1", "localhost"):
        raise ValueError(f"The stand-in calls only this computer, not {url!r}.")
    try:
        return _http().post(url, content=form, headers=headers).status_code
    except httpx.TransportError:
        return 0


@cache
def _http() -> httpx.Client:
    """Making one is slow. It keeps no connection, since the site may have been restarted."""
    return httpx.Client(timeout=15, trust_env=False, limits=httpx.Limits(max_keepalive_connections=0))


def _new_sid(prefix: str) -> str:
    return prefix + secrets.token_hex(16)


def _refusal(error: ApiError) -> Response:
    return _json({"code": error.code, "message": str(error), "status": error.status}, error.status)


def _json(body: dict[str, Any], status: int) -> Response:
    return Response(json.dumps(body), status, mimetype="application/json")
