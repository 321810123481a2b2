"""Error pages. They read no database, since that may be what failed."""

import sys

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string

from flagfix.lib.disk import is_disk_full
from flagfix.web.pages import security_policy


def bad_request(request: HttpRequest, exception: Exception | None = None) -> HttpResponse:
    return _error_page(request, "400.html", 400)


def forbidden(request: HttpRequest, exception: Exception | None = None) -> HttpResponse:
    return _error_page(request, "403.html", 403)


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    return _error_page(request, "403_csrf.html", 403)


def not_found(request: HttpRequest, exception: Exception | None = None) -> HttpResponse:
    return _error_page(request, "404.html", 404)


def server_error(request: HttpRequest) -> HttpResponse:
    if is_disk_full(sys.exception()):  # Django calls this while it handles the error.
        return _error_page(request, "503.html", 503)
    return _error_page(request, "500.html", 500)


def _error_page(request: HttpRequest, template: str, status: int) -> HttpResponse:
    page = render_to_string(template, {"site_name": settings.SITE_NAME, "request": request})
    return HttpResponse(page, status=status, headers={"Content-Security-Policy": security_policy()})
