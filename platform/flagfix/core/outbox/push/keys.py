"""The site's key, by which push services know it (VAPID, RFC 8292). It is made when it is first needed."""

import time
from email.utils import parseaddr
from urllib.parse import urlsplit

from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from django.conf import settings
from django.utils.http import urlsafe_base64_encode
from py_vapid import Vapid

from flagfix.core.outbox.push.models import SiteKey

SIGNATURE_SECONDS = 12 * 3600  # Half of the most that is allowed, in case a clock is wrong.


def site_key() -> Vapid:
    stored, _ = SiteKey.objects.get_or_create(pk=1, defaults={"pem": _new_pem})
    return Vapid.from_pem(stored.pem.encode())


def public_key() -> str:
    """As a browser wants it for `applicationServerKey`."""
    point = site_key().public_key.public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
    return urlsafe_base64_encode(point)


def authorization(endpoint: str) -> str:
    service, key = urlsplit(endpoint), site_key()
    key.conf["no-strict"] = True  # The library would refuse some hosts that a site may have.
    claims = {
        "aud": f"{service.scheme}://{service.netloc}",
        "sub": _operator(),
        "exp": int(time.time()) + SIGNATURE_SECONDS,
    }
    return str(key.sign(claims)["Authorization"])


def _operator() -> str:
    """Where a push service can find whoever runs the site."""
    if settings.SITE_URL.startswith("https://"):
        return settings.SITE_URL
    return f"mailto:{parseaddr(settings.DEFAULT_FROM_EMAIL)[1]}"


def _new_pem() -> str:
    key = Vapid()
    key.generate_keys()
    return str(key.private_pem().decode())
