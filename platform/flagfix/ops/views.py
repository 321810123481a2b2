from django.db import DatabaseError
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache

from flagfix.ops import health


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    try:
        faults = health.faults()
    except DatabaseError:
        faults = ["The database does not answer."]
    return JsonResponse({"ok": not faults, "faults": faults}, status=503 if faults else 200)
