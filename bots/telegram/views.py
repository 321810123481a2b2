import json

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest, HttpResponseForbidden
from django.utils.crypto import constant_time_compare
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from bots.telegram.inbox import store_updates


@csrf_exempt
@require_POST
def webhook(request: HttpRequest) -> HttpResponse:
    secret = settings.TELEGRAM_WEBHOOK_SECRET
    if not secret or not constant_time_compare(
        request.headers.get("X-Telegram-Bot-Api-Secret-Token", ""), secret
    ):
        return HttpResponseForbidden("The secret token is missing or wrong.", content_type="text/plain")
    try:
        store_updates([json.loads(request.body)])
    except (ValueError, RecursionError) as error:
        return HttpResponseBadRequest(f"Not an update: {error}", content_type="text/plain")
    return HttpResponse()
