"""A stand-in for a browser's push service, as strict as RFC 8030, 8291 and 8292.

with PushService() as service:
    device = service.device(site_public_key)    # Give `device.subscription` to the site.
    device.messages                             # What has arrived, decrypted.
"""

import base64
import json
import re
import secrets
import threading
import time
from collections import deque
from dataclasses import dataclass
from typing import Any, Self

import http_ece
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.asymmetric.utils import encode_dss_signature
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from werkzeug import Request, Response

from bots.sandbox.listener import Listener, Silence

LARGEST_BYTES = 4096
LONGEST_SIGNATURE_SECONDS = 24 * 3600
VAPID = re.compile(r"vapid t=([\w-]+)\.([\w-]+)\.([\w-]+), ?k=([\w-]+)")
#: A fault: the push is delivered, and its sender gets no answer.
LOST_ANSWER = 0


class BrokenRule(Exception):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


@dataclass(frozen=True)
class Push:
    data: dict[str, Any]
    ttl: int
    urgency: str


class Device:
    """One browser's subscription."""

    def __init__(self, endpoint: str, server_key: str) -> None:
        self.endpoint = endpoint
        self.server_key = server_key
        self.messages: list[Push] = []
        self.is_subscribed = True
        self._key = ec.generate_private_key(ec.SECP256R1())
        self._auth = secrets.token_bytes(16)

    @property
    def subscription(self) -> dict[str, str]:
        point = self._key.public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
        return {"endpoint": self.endpoint, "p256dh": _encode(point), "auth": _encode(self._auth)}

    def unsubscribe(self) -> None:
        self.is_subscribed = False

    def decrypt(self, body: bytes) -> dict[str, Any]:
        try:
            return dict(json.loads(http_ece.decrypt(body, private_key=self._key, auth_secret=self._auth)))
        except Exception as error:  # The library raises many kinds.
            raise BrokenRule(400, f"The device cannot read the push: {error!r}") from error


class PushService:
    def __init__(self, port: int = 0) -> None:
        self._listener = Listener(port, self._answer)
        self.host = f"127.0.0.1:{self._listener.server_port}"
        self.url = f"http://{self.host}"
        #: The rules that calls have broken.
        self.violations: list[str] = []
        self.calls = 0
        #: While it is true, every call gets 503.
        self.is_down = False
        self._devices: dict[str, Device] = {}
        self._faults: deque[tuple[int, dict[str, str]]] = deque()
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        self._listener.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._listener.stop()

    def device(self, server_key: str) -> Device:
        path = f"/push/{secrets.token_urlsafe(240)}"  # As long as Microsoft's are.
        self._devices[path] = Device(self.url + path, server_key)
        return self._devices[path]

    def fail_next(self, status: int, headers: dict[str, str] | None = None) -> None:
        """Queues an HTTP status, or LOST_ANSWER, for the next good call."""
        self._faults.append((status, headers or {}))

    def _answer(self, request: Request) -> Response:
        with self._lock:
            self.calls += 1
            try:
                return Response(status=503) if self.is_down else self._take(request)
            except BrokenRule as broken:
                self.violations.append(str(broken))
                return Response(str(broken), broken.status)

    def _take(self, request: Request) -> Response:
        device = self._devices.get(request.path)
        if device is None or not device.is_subscribed:
            return Response(status=410 if device else 404)
        self._check_signature(request.headers.get("Authorization", ""), device)
        push = _read_push(request, device)
        status, headers = self._faults.popleft() if self._faults else (201, {})
        if status in (201, LOST_ANSWER):
            device.messages.append(push)
        if status == LOST_ANSWER:
            raise Silence(0)
        return Response(status=status, headers=headers)

    def _check_signature(self, authorization: str, device: Device) -> None:
        if not (found := VAPID.fullmatch(authorization)):
            raise BrokenRule(401, "There is no VAPID authorization.")
        header, claims, signature, key = found.groups()
        if key != device.server_key:
            raise BrokenRule(403, "The subscription was made for another key.")
        try:
            pair = _decode(signature)
            der = encode_dss_signature(int.from_bytes(pair[:32]), int.from_bytes(pair[32:]))
            public = ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256R1(), _decode(key))
            public.verify(der, f"{header}.{claims}".encode(), ec.ECDSA(hashes.SHA256()))
            algorithm, claimed = json.loads(_decode(header)).get("alg"), json.loads(_decode(claims))
        except (InvalidSignature, ValueError):
            raise BrokenRule(403, "The signature is wrong.") from None
        if algorithm != "ES256" or claimed.get("aud") != self.url:
            raise BrokenRule(403, "The algorithm or the audience is wrong.")
        if not 0 < claimed.get("exp", 0) - time.time() <= LONGEST_SIGNATURE_SECONDS:
            raise BrokenRule(403, "The signature must expire within 24 hours from now.")
        if not re.match(r"mailto:.+@.|https://.", claimed.get("sub", "")):
            raise BrokenRule(403, "The subject must be a mailto: or https: address.")


def _read_push(request: Request, device: Device) -> Push:
    ttl, urgency = request.headers.get("TTL", ""), request.headers.get("Urgency", "normal")
    if request.method != "POST" or not ttl.isdecimal():
        raise BrokenRule(400, "A push is a POST with a TTL in whole seconds.")
    if urgency not in ("very-low", "low", "normal", "high"):
        raise BrokenRule(400, f"There is no urgency {urgency}.")
    if request.headers.get("Content-Encoding") != "aes128gcm":
        raise BrokenRule(415, "The encoding must be aes128gcm.")
    if len(body := request.get_data()) > LARGEST_BYTES:
        raise BrokenRule(413, f"The push has {len(body)} bytes.")
    return Push(device.decrypt(body), int(ttl), urgency)


def _encode(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def _decode(text: str) -> bytes:
    return base64.urlsafe_b64decode(text + "==")
