import hmac
import json

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.crypto import constant_time_compare
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods

from bots.whatsapp.inbox import store_webhook


@csrf_exempt
@require_http_methods(["GET", "POST"])
def webhook(request: HttpRequest) -> HttpResponse:
    if request.method == "GET":
        return _verify(request)
    secret = settings.WHATSAPP_APP_SECRET
    signature = "sha256=" + hmac.new(secret.encode(), request.body, "sha256").hexdigest()
    if not secret or not constant_time_compare(request.headers.get("X-Hub-Signature-256", ""), signature):
        return _plain("The signature is missing or wrong. Check WHATSAPP_APP_SECRET.", 403)
    try:
        store_webhook(json.loads(request.body))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return _plain("That is not a webhook of the WhatsApp Cloud API.", 400)
    return HttpResponse()


def _verify(request: HttpRequest) -> HttpResponse:
    """Meta asks this once, when the webhook's address is typed into its dashboard."""
    token, given = settings.WHATSAPP_VERIFY_TOKEN, request.GET.get("hub.verify_token", "")
    if not token or request.GET.get("hub.mode") != "subscribe" or not constant_time_compare(given, token):
        return _plain("The verify token is missing or wrong. Check WHATSAPP_VERIFY_TOKEN.", 403)
    return _plain(request.GET.get("hub.challenge", ""), 200)


def _plain(words: str, status: int) -> HttpResponse:
    return HttpResponse(words, status=status, content_type="text/plain")
