"""What every public page has in common."""

from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from flagfix.core.outbox.channels import chat_links

NOBODY = "'none'"
READ_OR_POST = ["GET", "HEAD", "POST"]


def show(
    request: HttpRequest,
    name: str,
    context: dict[str, Any] | None = None,
    *,
    status: int = 200,
    framed_by: str = NOBODY,
) -> HttpResponse:
    common = {"site_name": settings.SITE_NAME, "site_url": settings.SITE_URL, "chats_of_site": chat_links}
    response = render(request, f"web/{name}.html", common | (context or {}), status=status)
    response["Content-Security-Policy"] = security_policy(framed_by)
    return response


def security_policy(framed_by: str = NOBODY) -> str:
    """Nothing inline, and nothing from another host except map tiles."""
    rules = {
        "default-src": NOBODY,
        "script-src": "'self'",
        "style-src": "'self'",
        "img-src": f"'self' data: {_tile_source()}".strip(),
        "connect-src": "'self'",
        "manifest-src": "'self'",
        "form-action": "'self'",
        "base-uri": NOBODY,
        "frame-ancestors": framed_by,
    }
    return "; ".join(f"{name} {sources}" for name, sources in rules.items())


def tile_host() -> str:
    """Leaflet's `{s}` stands for any subdomain."""
    host = urlsplit(settings.TILES_URL).netloc.rpartition("@")[2]
    return "*." + host.rpartition("}")[2].partition(".")[2] if "{" in host else host


def _tile_source() -> str:
    return f"{urlsplit(settings.TILES_URL).scheme}://{tile_host()}" if settings.TILES_URL else ""
