"""The Cloud API on loopback: as strict as Meta's, and as unreliable as a test asks."""

import base64
import json
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Self

from werkzeug import Request, Response

from bots.sandbox.listener import Listener, Silence
from bots.sandbox.whatsapp.errors import Refusal, Violation, require
from bots.sandbox.whatsapp.messages import FILE_LIMITS, File, read_message
from bots.sandbox.whatsapp.phones import Phone
from bots.sandbox.whatsapp.templates import Templates
from bots.sandbox.whatsapp.webhooks import Webhooks

WINDOW_SECONDS = 24 * 3600
PER_SECOND = 80
PAIR_BURST, PAIR_SECONDS_APART = 45, 6
MESSAGES, UPLOADS = "/{Version}/{Phone-Number-ID}/messages", "/{Version}/{Phone-Number-ID}/media"
TEMPLATES = "/{Version}/{WABA-ID}/message_templates"
MEDIA, DOWNLOAD = "/{Version}/{Media-ID}", "/{Version}/{Media-URL}"


class Fault(NamedTuple):
    how: int | str
    seconds: float = 0


class WhatsAppSandbox:
    number = "15550100100"
    account_id = "102290129340398"
    phone_number_id = "106540352242922"

    def __init__(
        self,
        port: int = 0,
        *,
        spec: Path | None = None,
        rates: bool = True,
        clock: Callable[[], float] = time.time,
    ) -> None:
        """`spec` is Meta's OpenAPI description. `clock` dates webhooks, and times the 24-hour window."""
        self.token, self.app_secret, self.verify_token = (secrets.token_hex(16) for _ in range(3))
        self.token_has_expired = False
        self.clock = clock
        self.phones: list[Phone] = []
        self.files: dict[str, File] = {}
        self.templates = Templates()
        self.webhooks = Webhooks(self.app_secret)
        #: What a correct client never does. A test should end with none.
        self.violations: list[str] = []
        self.changed = threading.Condition()
        self._faults: dict[str, deque[Fault | None]] = {}
        self._rates = rates
        self._sent_at: deque[float] = deque(maxlen=PER_SECOND)
        self._rested_at: dict[Phone, float] = {}
        self._spec = None
        if spec:
            from bots.sandbox.whatsapp.spec import load

            self._spec = load(spec)
        self._listener = Listener(port, self._answer)
        self.url = f"http://127.0.0.1:{self._listener.server_port}"

    def __enter__(self) -> Self:
        self._listener.start()
        self.webhooks.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.webhooks.stop()
        self._listener.stop()

    @property
    def environment(self) -> dict[str, str]:
        return {
            "WHATSAPP_API_URL": self.url,
            "WHATSAPP_ACCESS_TOKEN": self.token,
            "WHATSAPP_APP_SECRET": self.app_secret,
            "WHATSAPP_VERIFY_TOKEN": self.verify_token,
            "WHATSAPP_ACCOUNT_ID": self.account_id,
            "WHATSAPP_PHONE_NUMBER_ID": self.phone_number_id,
            "WHATSAPP_NUMBER": f"+{self.number}",
        }

    def phone(self, name: str = "Resident", *, shows_number: bool = True, shows_id: bool = True) -> Phone:
        self.phones.append(phone := Phone(self, name, shows_number, shows_id))
        return phone

    def fail(
        self, how: int | str, times: int = 1, *, route: str = MESSAGES, after: int = 0, seconds: float = 0
    ) -> None:
        """Spoils the next calls to a route, once `after` of them have gone well.

        `how` is a code of `errors.ERRORS`, or `bad_gateway`, or `timeout` (nothing is done or answered for
        `seconds`), or `lost_answer` (the same, but it is done).
        """
        self._faults.setdefault(route, deque()).extend([None] * after + [Fault(how, seconds)] * times)

    def recover(self) -> None:
        self._faults.clear()

    def keep(self, file: File) -> str:
        self.files[media_id := str(10**15 + secrets.randbelow(10**15))] = file
        return media_id

    def new_message_id(self, phone: Phone) -> str:
        """Like Meta's, it has the user's number inside it."""
        return "wamid." + base64.b64encode(f"{phone.number} {secrets.token_hex(10)}".encode()).decode()

    def notify(self, **value: Any) -> None:
        metadata = {"display_phone_number": self.number, "phone_number_id": self.phone_number_id}
        change = {
            "field": "messages",
            "value": {"messaging_product": "whatsapp", "metadata": metadata} | value,
        }
        entry = {"id": self.account_id, "changes": [change]}
        self.webhooks.push({"object": "whatsapp_business_account", "entry": [entry]})

    def _answer(self, request: Request) -> Response:
        try:
            if self.token_has_expired or request.headers.get("Authorization") != f"Bearer {self.token}":
                raise Refusal(190)
            with self.changed:
                return self._unreliably(self._route_of(request.path), request)
        except (KeyError, IndexError, TypeError, ValueError) as error:
            refusal: Refusal = Violation(100, f"Missing or malformed: {error!r}")
        except Refusal as error:
            refusal = error
        if isinstance(refusal, Violation):
            self.violations.append(str(refusal))
        return _json(refusal.body(), refusal.status)

    def _route_of(self, path: str) -> str:
        version, _, rest = path.strip("/").partition("/")
        if version == "attachments":
            return DOWNLOAD
        routes = {
            f"{self.phone_number_id}/messages": MESSAGES,
            f"{self.phone_number_id}/media": UPLOADS,
            f"{self.account_id}/message_templates": TEMPLATES,
        }
        if not version.startswith("v") or not (rest in routes or rest in self.files):
            raise Refusal(100, "Unsupported request. The object does not exist, or cannot be loaded.")
        return routes.get(rest, MEDIA)

    def _unreliably(self, route: str, request: Request) -> Response:
        faults = self._faults.get(route)
        if not faults or (fault := faults.popleft()) is None:
            return self._serve(route, request)
        if isinstance(fault.how, int):
            raise Refusal(fault.how)
        if fault.how == "bad_gateway":
            return Response("<h1>502 Bad Gateway</h1>", 502)
        if fault.how == "lost_answer":
            self._serve(route, request)
        raise Silence(fault.seconds)

    def _serve(self, route: str, request: Request) -> Response:
        body = json.loads(request.get_data()) if request.is_json else request.form.to_dict()
        if self._spec:
            self._spec.check_call(request.method, route, request.mimetype, body)
        if route == MESSAGES:
            return _json(self._take_message(body))
        if route == UPLOADS:
            return _json(self._take_upload(request))
        if route == TEMPLATES and request.method == "POST":
            return _json(self.templates.add(body))
        if route == TEMPLATES:
            return _json(self.templates.page(int(request.args.get("after", 0))))
        media_id = request.path.rpartition("/")[2]
        data, mime_type = self.files[media_id]
        if route == DOWNLOAD:
            return Response(data, mimetype=mime_type)
        url = f"{self.url}/attachments/{media_id}"
        return _json({"id": media_id, "url": url, "mime_type": mime_type, "file_size": str(len(data))})

    def _take_upload(self, request: Request) -> dict[str, str]:
        require(request.form["messaging_product"] == "whatsapp", "messaging_product must be whatsapp", 100)
        file = File(request.files["file"].read(), request.files["file"].mimetype)
        require(0 < len(file.data) <= FILE_LIMITS.get(file.mime_type, 0), "Wrong type or size of file", 100)
        return {"id": self.keep(file)}

    def _take_message(self, body: dict[str, Any]) -> dict[str, Any]:
        """Like Meta, it takes a message that cannot be delivered, and says so in a status."""
        require(body["messaging_product"] == "whatsapp", "messaging_product must be whatsapp", 100)
        is_template = body["type"] == "template"
        message = self.templates.fill(body["template"]) if is_template else read_message(body, self.files)
        phone = self._recipient(body)
        self._count(phone)
        message.id = self.new_message_id(phone)
        is_open = phone.wrote_at is not None and self.clock() - phone.wrote_at < WINDOW_SECONDS
        if code := phone.fails_with or (None if is_template or is_open else 131047):
            phone.log.append(f"Failed with {code}: {message}")
            phone.report(message.id, "failed", errors=[Refusal(code).in_status()])
        else:
            phone.messages.append(message)
            phone.log.append(f"Business: {message}")
            phone.report(message.id, "sent")
            phone.report(message.id, "delivered")
        self.changed.notify_all()
        known_as = {"wa_id": phone.number} if "to" in body else {"user_id": phone.user_id}
        contact = {"input": body.get("to") or body["recipient"]} | known_as
        return {"messaging_product": "whatsapp", "contacts": [contact], "messages": [{"id": message.id}]}

    def _recipient(self, body: dict[str, Any]) -> Phone:
        require(body.get("to", "0").lstrip("+").isdecimal(), "`to` must be a phone number")
        for phone in self.phones:
            if body["to"].lstrip("+") == phone.number if "to" in body else body["recipient"] == phone.user_id:
                return phone
        raise Refusal(131026)

    def _count(self, phone: Phone) -> None:
        if not self._rates:
            return
        now = time.monotonic()
        if len(self._sent_at) == PER_SECOND and now - self._sent_at[0] < 1:
            raise Refusal(130429)
        rested_at = max(self._rested_at.get(phone, now), now) + PAIR_SECONDS_APART
        if rested_at - now > PAIR_BURST * PAIR_SECONDS_APART:
            raise Refusal(131056)
        self._rested_at[phone] = rested_at
        self._sent_at.append(now)


def _json(body: dict[str, Any], status: int = 200) -> Response:
    return Response(json.dumps(body), status, mimetype="application/json")
