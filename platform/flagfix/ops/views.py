from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseForbidden, JsonResponse
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from flagfix.ops import health
from flagfix.ops.metrics import Metrics


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    faults = health.faults()
    return JsonResponse({"ok": not faults, "faults": faults}, status=503 if faults else 200)


@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    token = settings.METRICS_TOKEN
    has_token = token and constant_time_compare(request.headers.get("Authorization", ""), f"Bearer {token}")
    if not (has_token or getattr(request.user, "is_superuser", False)):
        return HttpResponseForbidden(
            "Send FLAGFIX_METRICS_TOKEN as a bearer token.", content_type="text/plain"
        )
    return HttpResponse(generate_latest(Metrics()), content_type=CONTENT_TYPE_LATEST)
