"""The browser page of the demo: its files, its state as JSON, its mail, and what its two phones do."""

import json
from dataclasses import asdict, dataclass, field
from email.message import EmailMessage
from pathlib import Path
from typing import Any

from django.template.loader import render_to_string
from PIL import Image
from werkzeug import Request, Response
from werkzeug.exceptions import BadRequest, NotFound, UnsupportedMediaType
from werkzeug.routing import Map, Rule

from bots.demo import by_email, guide, mailbox
from bots.demo.town.life import Town
from bots.demo.town.plan import Point
from bots.sandbox import markup, pictures, rules
from bots.sandbox.chats import Message
from bots.sandbox.phones import Phone

ASSETS = Path(__file__).parent / "assets"
ASSET_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
TITLES = {"citizen": "Citizen", "volunteer": "Volunteer"}
SHOWN_MESSAGES = 100
POLICY = "default-src 'self'; frame-ancestors 'none'"
ROUTES = Map(
    [
        Rule("/", endpoint="index", methods=["GET"]),
        Rule("/assets/<name>", endpoint="asset", methods=["GET"]),
        Rule("/samples/<scene>", endpoint="sample", methods=["GET"]),
        Rule("/files/<file_id>", endpoint="file", methods=["GET"]),
        Rule("/mail/<int:number>", endpoint="mail", methods=["GET"]),
        Rule("/town", endpoint="map", methods=["GET"]),
        Rule("/state", endpoint="state", methods=["GET"]),
        Rule("/phones/<any(citizen,volunteer):key>/upload", endpoint="upload", methods=["POST"]),
        Rule("/phones/<any(citizen,volunteer):key>/<action>", endpoint="act", methods=["POST"]),
    ]
)


@dataclass
class Page:
    """It answers on the sandbox's threads, which stay out of the database: the demo keeps it informed."""

    town: Town
    phones: dict[str, Phone]
    mails: list[EmailMessage]  # The mail server adds to it.
    map: dict[str, Any]
    sign_in: dict[str, str]
    story: guide.Story = field(default_factory=guide.Story)
    problems: dict[str, list[Point]] = field(default_factory=dict)  # by status

    def __call__(self, request: Request) -> Response:
        endpoint, arguments = ROUTES.bind("").match(request.path, request.method)
        response = getattr(self, f"_{endpoint}")(request, **arguments)
        response.headers.setdefault("Cache-Control", "no-store")
        response.headers.setdefault("Content-Security-Policy", POLICY)
        return response

    def _index(self, request: Request) -> Response:
        context = {"phones": TITLES.items(), "scenes": list(pictures.SCENES), **self.sign_in}
        context["mail_volunteer"] = by_email.VOLUNTEER
        return Response(render_to_string("demo/index.html", context), mimetype="text/html")

    def _asset(self, request: Request, name: str) -> Response:
        path = next((path for path in ASSETS.iterdir() if path.name == name), None)
        if not path:
            raise NotFound
        return Response(path.read_bytes(), mimetype=ASSET_TYPES[path.suffix])

    def _sample(self, request: Request, scene: str) -> Response:
        return Response(pictures.sample(scene), mimetype="image/jpeg")

    def _file(self, request: Request, file_id: str) -> Response:
        file = self.town.sandbox.api.files.by_id.get(file_id)
        if not file:
            raise NotFound
        kind = "image/jpeg" if file.is_photo else "application/octet-stream"
        return Response(file.data, mimetype=kind, headers={"Cache-Control": "private, max-age=86400"})

    def _mail(self, request: Request, number: int) -> Response:
        if number >= len(self.mails):
            raise NotFound
        headers = {"Content-Security-Policy": mailbox.POLICY}
        return Response(mailbox.as_page(self.mails[number]), mimetype="text/html", headers=headers)

    def _map(self, request: Request) -> Response:
        return _json(self.map)

    def _state(self, request: Request) -> Response:
        with self.town.sandbox.api.changed:
            return _json(
                {
                    "phones": {key: _screen(phone) for key, phone in self.phones.items()},
                    "mails": mailbox.listing(self.mails),
                    "guide": asdict(guide.next_step(self.story, **self.phones)),
                    "problems": self.problems,
                    "feed": list(self.town.feed),
                }
            )

    def _act(self, request: Request, key: str, action: str) -> Response:
        phone, details = self.phones[key], request.get_json()
        match action, details:
            case "say", {"text": str(text)} if text.strip():
                phone.say(_within(text, rules.TEXT_LIMIT))
            case "press", {"message": int(number), "data": str(data)} if number in phone.chat.messages:
                phone.press_data(data, phone.chat.messages[number])
            case "place", {"lat": int(lat) | float(lat), "lon": int(lon) | float(lon)}:
                if not (abs(lat) <= 90 and abs(lon) <= 180):
                    raise BadRequest("That location is not on Earth.")
                phone.send_location(lat, lon)
            case "sample", {"scene": str(scene), "caption": str(caption)}:
                phone.send_photo(pictures.sample(scene), _within(caption, rules.CAPTION_LIMIT))
            case _:
                raise BadRequest("A phone cannot do that.")
        return _json({})

    def _upload(self, request: Request, key: str) -> Response:
        if request.mimetype != "application/octet-stream":  # Another site's form cannot send this type.
            raise UnsupportedMediaType
        data, name = request.get_data(), request.args.get("name", "photo")[:200]
        caption = _within(request.args.get("caption", ""), rules.CAPTION_LIMIT)
        if not data:
            raise BadRequest("That file is empty.")
        try:
            self.phones[key].send_photo(data, caption)
        except (OSError, ValueError, Image.DecompressionBombError):  # A phone sends these as files.
            self.phones[key].send_photo(data, caption, as_file=True, name=name)
        return _json({})


def _within(text: str, limit: int) -> str:
    text = text.strip().encode(errors="replace").decode()
    if markup.utf16_length(text) > limit:
        raise BadRequest(f"Telegram takes at most {limit:,} characters there.")
    return text


def _screen(phone: Phone) -> dict[str, Any]:
    return {
        "messages": [_bubble(message) for message in list(phone.chat.messages.values())[-SHOWN_MESSAGES:]],
        "keyboard": [] if phone.chat.keyboard_is_folded else phone.keyboard,
        "toasts": len(phone.toasts),
        "toast": phone.toasts[-1] if phone.toasts else "",
    }


def _bubble(message: Message) -> dict[str, Any]:
    url = f"files/{message.file.id}" if message.file else None
    return {
        "id": message.id,
        "edits": message.edits,
        "mine": not message.from_bot,
        "time": message.payload["date"],
        "html": message.shown,
        "photo": url if message.photo else None,
        "file": {"url": url, "name": message.payload["document"]["file_name"]} if message.document else None,
        "location": message.location,
        "rows": message.rows,
    }


def _json(body: dict[str, Any]) -> Response:
    return Response(json.dumps(body), mimetype="application/json")
