"""Serves the demo's sandbox page from the site's own port."""

import functools
from urllib.parse import quote

import httpx
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.urls import re_path
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods

from bots.sandbox.rules import DOCUMENT_BYTES

PASSED_HEADERS = ("Content-Type", "Cache-Control", "Content-Security-Policy")


@functools.cache
def _client() -> httpx.Client:
    return httpx.Client(timeout=30, trust_env=False)


def _plain(text: str, status: int) -> HttpResponse:
    return HttpResponse(text, "text/plain; charset=utf-8", status)


@csrf_exempt  # the page accepts only content types that another site's form cannot send
@require_http_methods(["GET", "POST"])
def proxy(request: HttpRequest, path: str) -> HttpResponse:
    body = request.read(DOCUMENT_BYTES + 1)
    if len(body) > DOCUMENT_BYTES:
        return _plain(f"That file is over {DOCUMENT_BYTES >> 20} MB.", 413)
    url = f"{settings.SANDBOX_URL}/{quote(path)}?{request.GET.urlencode()}"
    headers = {"Content-Type": quote(request.content_type or "text/plain")}
    try:
        answer = _client().request(str(request.method), url, content=body, headers=headers)
    except httpx.HTTPError:
        return _plain("The sandbox is not running. Start it with `flagfix demo`.", 502)
    passed = {name: answer.headers[name] for name in PASSED_HEADERS if name in answer.headers}
    return HttpResponse(answer.content, status=answer.status_code, headers=passed)


urlpatterns = [re_path(r"^(?P<path>.*)$", proxy, name="sandbox")]
