"""Every failure leaves the API as {"code", "message", "fields"}."""

import logging
from collections.abc import Iterator
from typing import Any

from django.core.exceptions import SuspiciousOperation
from django.http import Http404, HttpRequest, HttpResponse, HttpResponsePermanentRedirect, JsonResponse
from django.urls import resolve
from django.views.decorators.csrf import csrf_exempt
from rest_framework import exceptions, serializers
from rest_framework.renderers import JSONRenderer
from rest_framework.response import Response
from rest_framework.views import exception_handler

from flagfix.api.base import CORS_HEADERS
from flagfix.lib.disk import DISK_FULL, is_disk_full
from flagfix.lib.errors import Refused
from flagfix.lib.files.errors import FileError
from flagfix.lib.limits.counting import TooMany
from flagfix.lib.text import clean_text

log = logging.getLogger(__name__)

# Apps get one code for one thing, whichever layer refused.
PUBLIC_CODES = {
    "not_yours": "not_found",
    "permission_denied": "not_allowed",
    "banned": "not_allowed",
    "closed": "stale",
    "outdated": "stale",
    "wrong_answer": "bad_answer",
    "bad_setting": "invalid",
}
# Any other refusal is a 400.
STATUS_OF_CODE = {
    "not_allowed": 403,
    "not_found": 404,
    "nothing_near": 404,
    "stale": 409,
    "hands_full": 409,
    "not_present": 409,
    "key_reused": 409,
    "too_large": 413,
}
# Where DRF's own words do not say what to do.
MESSAGES = {
    "not_authenticated": "This needs a token. Send the header Authorization: Bearer ff_…",
    "unsupported_media_type": "Send the body as JSON, with Content-Type: application/json.",
    "not_acceptable": "The reply is JSON. Accept application/json, or leave the header out.",
    "not_found": "There is no such thing, or it is not yours to see.",
}
LONGEST_MESSAGE = 500


class ErrorSerializer(serializers.Serializer):
    code = serializers.CharField(help_text="For programs, such as `invalid`, `outside` or `stale`.")
    message = serializers.CharField(help_text="For people.")
    fields = serializers.DictField(
        child=serializers.ListField(child=serializers.CharField()),
        help_text="What is wrong with each field, when the code is `invalid`.",
    )


def handle(error: Exception, context: dict[str, Any]) -> Response:
    request = context["request"]
    request.accepted_renderer, request.accepted_media_type = JSONRenderer(), JSONRenderer.media_type
    if isinstance(error, TooMany):
        return Response(_body(error.code, str(error)), 429, headers={"Retry-After": str(error.wait_seconds)})
    if isinstance(error, Refused):
        body = _body(error.code, str(error))
        return Response(body, STATUS_OF_CODE.get(body["code"], 400))
    if isinstance(error, FileError):
        return Response(_body("invalid", str(error)), 400)
    if isinstance(error, SuspiciousOperation):
        return Response(
            _body("too_large", "The request has too many fields or files, or too much text."), 413
        )
    if isinstance(error, Http404):
        error = exceptions.NotFound()
    if is_disk_full(error):
        log.error(DISK_FULL)
        return Response(_body("disk_full", DISK_FULL), 503)
    if not isinstance(error, exceptions.APIException):
        log.error("%s %s failed", request.method, request.path, exc_info=error)
        return Response(_body("server_error", "Something went wrong on our side."), 500)
    response = exception_handler(error, context)
    if isinstance(error, exceptions.ValidationError):
        response.data = _invalid(error.detail)
    else:
        response.data = _body(error.detail.code, MESSAGES.get(error.detail.code, error.detail))
    return response


@csrf_exempt
def no_such_route(request: HttpRequest) -> HttpResponse:
    if resolve(f"{request.path_info}/").func is not no_such_route:
        # 308, since a client turns a POST into a GET after Django's own 301.
        return HttpResponsePermanentRedirect(
            request.get_full_path(True), preserve_request=True, headers=CORS_HEADERS
        )
    return JsonResponse(
        _body("not_found", "There is no such route. See /api/docs/."), status=404, headers=CORS_HEADERS
    )


def _invalid(detail: Any) -> dict[str, Any]:
    named = dict(detail) if isinstance(detail, dict) else {"body": detail}
    if "non_field_errors" in named:
        named["body"] = named.pop("non_field_errors")
    fields = {_printable(name): list(_reasons(reasons)) for name, reasons in named.items()}
    message = " ".join(f"{name}: {' '.join(reasons)}" for name, reasons in fields.items())
    return _body("invalid", message) | {"fields": fields}


def _reasons(detail: Any) -> Iterator[str]:
    if isinstance(detail, dict | list):
        for inner in detail.values() if isinstance(detail, dict) else detail:
            yield from _reasons(inner)
    else:
        yield _printable(detail)


def _body(code: str, message: str) -> dict[str, Any]:
    return {"code": PUBLIC_CODES.get(code, code), "message": _printable(message), "fields": {}}


def _printable(text: object) -> str:
    """A message may quote the input, which can be of any length and may not be encodable."""
    return clean_text(str(text)[:LONGEST_MESSAGE])
