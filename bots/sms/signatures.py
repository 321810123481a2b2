"""Checks that a webhook comes from Twilio, which signs its URL and fields with the account's token."""

import base64
import hmac
from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest, QueryDict
from django.utils.crypto import constant_time_compare


def signature_of(url: str, form: QueryDict, token: str) -> str:
    fields = "".join(name + value for name in sorted(form) for value in sorted(set(form.getlist(name))))
    return base64.b64encode(hmac.digest(token.encode(), (url + fields).encode(), "sha1")).decode()


def is_from_twilio(request: HttpRequest) -> bool:
    """The URL is the site's public one, since a proxy changes the scheme and host that we see."""
    site, claimed = urlsplit(settings.SITE_URL), request.headers.get("X-Twilio-Signature", "")
    host = site.netloc.rpartition(":")[0] if site.port else site.netloc
    port = site.port or (443 if site.scheme == "https" else 80)
    # Twilio signs sometimes with the port, and sometimes without.
    urls = (f"{site.scheme}://{each}{request.get_full_path()}" for each in (host, f"{host}:{port}"))
    return any(
        constant_time_compare(claimed, signature_of(url, request.POST, settings.TWILIO_AUTH_TOKEN))
        for url in urls
    )
