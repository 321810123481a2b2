"""A city's Open311 server, with switches for the ways in which real ones differ."""

import io
from datetime import datetime, timedelta
from xml.sax.saxutils import escape

from PIL import Image

from flagfix import clock
from tests.town import north

NOT_FOUND = (404, [{"code": 404, "description": "Not found"}])


def picture():
    file = io.BytesIO()
    Image.new("RGB", (60, 40), "red").save(file, "JPEG")
    return file.getvalue()


class City:
    def __init__(self):
        self.requests, self.posts = [], []
        self.formats = ("json", "xml")
        self.most, self.has_pages, self.splits_ids = 50, True, True
        self.order = lambda requests: requests[::-1]
        self.service_type = "realtime"
        self.is_down = False
        #: Given the function that stores the request, says how a POST is answered.
        self.on_post = lambda store: (201, [{"service_request_id": store()["service_request_id"]}])

    def add(self, **fields):
        number = len(self.requests) + 1
        lat, lon = north(number / 100)
        made = clock.now() - timedelta(days=2) + timedelta(minutes=number)
        usual = {"service_request_id": f"C-{number}", "status": "open", "status_notes": "", "description": ""}
        usual |= {"service_code": "R12", "service_name": "Carriageway", "lat": lat, "long": lon}
        self.requests.append(usual | {"requested_datetime": made.isoformat(timespec="seconds")} | fields)
        return self.requests[-1]

    def answer(self, call):
        method, _, suffix = call.path.removeprefix("/v2/").rpartition(".")
        if self.is_down:
            return 503, b"<html>Back soon</html>"
        if suffix not in self.formats:
            return 404, b"<html>Not found</html>"
        reply = self._post(call.given) if call.method == "POST" else self._get(method, call.given)
        if reply and suffix == "xml" and isinstance(reply[1], list):
            return reply[0], _xml(reply[1], method, reply[0])
        return reply

    def _post(self, form):
        self.posts.append(form)
        made = clock.now().isoformat(timespec="seconds")
        kept = {name: form[name] for name in ("service_code", "description", "lat", "long")}
        return self.on_post(lambda: self.add(requested_datetime=made, **kept))

    def _get(self, method, query):
        kind, _, name = method.partition("/")
        if kind == "services":
            return 200, [{"service_code": "R12", "service_name": "Carriageway", "type": self.service_type}]
        if kind == "tokens":
            return 200, [
                {
                    "token": name,
                    "service_request_id": self.requests[0]["service_request_id"] if self.requests else "",
                }
            ]
        if ids := name or query.get("service_request_id"):
            wanted = ids.split(",") if self.splits_ids else [ids]
            found = [each for each in self.requests if each["service_request_id"] in wanted]
            return (200, found) if found else NOT_FOUND
        first = (int(query.get("page", 1)) - 1) * self.most if self.has_pages else 0
        return 200, self.order([each for each in self.requests if _fits(each, query)])[
            first : first + self.most
        ]


def _fits(request, query):
    made = datetime.fromisoformat(request["requested_datetime"])
    return (
        query.get("status", request["status"]) == request["status"]
        and ("start_date" not in query or made >= datetime.fromisoformat(query["start_date"]))
        and ("end_date" not in query or made < datetime.fromisoformat(query["end_date"]))
    )


def _xml(records, method, status):
    root, item = ("services", "service") if method == "services" else ("service_requests", "request")
    root, item = ("errors", "error") if status >= 400 else (root, item)
    rows = (
        "".join(f"<{name}>{escape(str(value))}</{name}>" for name, value in each.items()) for each in records
    )
    return (
        f"<?xml version='1.0'?><{root}>{''.join(f'<{item}>{row}</{item}>' for row in rows)}</{root}>".encode()
    )
