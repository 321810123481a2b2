"""The two ways to show which Telegram user you are: a link from the bot, and a Mini App's `initData`."""

import hashlib
import hmac
import json
from datetime import timedelta
from urllib.parse import parse_qsl

from django.conf import settings
from django.core import signing
from django.utils import timezone

from flagfix.people.models import Person

LINK_LASTS = timedelta(minutes=15)
INIT_DATA_LASTS = timedelta(hours=1)
LONGEST_INIT_DATA = 8192
SALT = "flagfix.web.me"


def link_for(person: Person) -> str:
    # The Telegram id keeps a link from fitting whoever has this row's id after a restore.
    token = signing.dumps([person.pk, person.telegram_id], salt=SALT)
    return f"{settings.SITE_URL}/me/enter/{token.replace(':', '.')}/"


def person_of_link(token: str) -> Person | None:
    try:
        pk, telegram_id = signing.loads(token.replace(".", ":"), salt=SALT, max_age=LINK_LASTS)
    except signing.BadSignature:
        return None
    return Person.objects.filter(pk=pk, telegram_id=telegram_id).first()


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
