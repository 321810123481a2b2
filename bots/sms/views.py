"""Twilio's webhook, which brings both what people text and what became of our texts."""

import time

from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from bots.sms.errors import FOR_GOOD, explain
from bots.sms.receiving import receive_text
from bots.sms.signatures import is_from_twilio
from flagfix.core.outbox.channels import SMS, names_set_up
from flagfix.core.outbox.models import Notice, State
from flagfix.core.outbox.settling import note_undelivered

LARGEST_BYTES = 64 * 1024
NO_REPLY = "<Response/>"  # A reply given here would be billed without passing the daily cap.
RECEIPT_LOOKS, SECONDS_BETWEEN_LOOKS = 20, 0.1


@csrf_exempt
@require_POST
def webhook(request: HttpRequest) -> HttpResponse:
    if SMS not in names_set_up():
        raise Http404
    if int(request.META.get("CONTENT_LENGTH") or 0) > LARGEST_BYTES:
        return HttpResponse("That is too large to be a text.", content_type="text/plain", status=413)
    if request.content_type != "application/x-www-form-urlencoded" or not is_from_twilio(request):
        words = "The signature does not match TWILIO_AUTH_TOKEN and FLAGFIX_URL."
        return HttpResponse(words, content_type="text/plain", status=403)
    form = request.POST
    sid, status = form.get("MessageSid", ""), form.get("MessageStatus", "received")
    if not sid:
        return HttpResponse("There is no MessageSid.", content_type="text/plain", status=400)
    if status == "received":
        receive_text(sid, form.get("From", ""), form.get("Body", ""), form.get("OptOutType", ""))
    elif status in ("undelivered", "failed"):
        _note_failure(sid, form.get("To", ""), form.get("ErrorCode", ""))
    return HttpResponse(NO_REPLY, content_type="text/xml")


def _note_failure(sid: str, address: str, code: str) -> None:
    """A report can overtake Twilio's answer to the send, and comes only once. So it waits a moment."""
    notices = Notice.objects.filter(channel=SMS, address=address)
    for _ in range(RECEIPT_LOOKS):
        if not notices.filter(state=State.SENDING).exists() or notices.filter(receipt=sid).exists():
            break
        time.sleep(SECONDS_BETWEEN_LOOKS)
    with transaction.atomic():
        note_undelivered(SMS, address, sid, explain(code), for_good=code in FOR_GOOD)
