"""Signs a volunteer in to their own pages when Telegram opens those as a Mini App."""

import hashlib
import hmac
import json
from datetime import timedelta
from urllib.parse import parse_qsl

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from bots.telegram.channel import Telegram
from flagfix.core.people.models import Contact
from flagfix.web.me.access import framed, session_of, sign_in, volunteer_with

INIT_DATA_LASTS = timedelta(hours=1)
LONGEST_INIT_DATA = 8192


@framed
@require_POST
def enter(request: HttpRequest) -> HttpResponse:
    """`initData` comes in a header, which another site's form cannot send."""
    telegram_id = telegram_id_of(request.headers.get("X-Telegram-Init-Data", ""))
    if telegram_id is None:
        return JsonResponse(
            {"error": _("Telegram did not confirm who you are. Close this and open it again.")}, status=403
        )
    contact = Contact.objects.filter(channel=Telegram.name, address=str(telegram_id)).first()
    volunteer = volunteer_with(pk=contact.person_id) if contact else None
    if volunteer is None:
        session_of(request).flush()  # It may be another account's, on the same phone.
        return JsonResponse({"error": _("That is for volunteers. Send /volunteer to join.")}, status=403)
    response = JsonResponse({"person": volunteer.pk})
    sign_in(request, volunteer.person, response)
    return response


def telegram_id_of(init_data: str) -> int | None:
    """None unless Telegram signed it for our bot, lately."""
    if not settings.TELEGRAM_BOT_TOKEN or len(init_data) > LONGEST_INIT_DATA:
        return None
    fields = dict(parse_qsl(init_data, keep_blank_values=True))
    claimed = fields.pop("hash", "")
    lines = "\n".join(f"{name}={value}" for name, value in sorted(fields.items()))
    secret = hmac.digest(b"WebAppData", settings.TELEGRAM_BOT_TOKEN.encode(), hashlib.sha256)
    if not hmac.compare_digest(
        hmac.digest(secret, lines.encode(), hashlib.sha256).hex().encode(), claimed.encode()
    ):
        return None
    try:
        age = timezone.now().timestamp() - int(fields["auth_date"])
        return int(json.loads(fields["user"])["id"]) if abs(age) <= INIT_DATA_LASTS.total_seconds() else None
    except (KeyError, TypeError, ValueError):
        return None
