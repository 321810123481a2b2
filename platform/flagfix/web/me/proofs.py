"""The two ways to show which Telegram user you are: a link from the bot, and a Mini App's `initData`."""

import hashlib
import hmac
import json
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qsl

from django.conf import settings
from django.core import signing
from django.utils import timezone

from flagfix.core.people.models import Person
from flagfix.core.privacy.models import SpentLinks

LINK_LASTS = timedelta(minutes=15)
INIT_DATA_LASTS = timedelta(hours=1)
LONGEST_INIT_DATA = 8192
SALT = "flagfix.web.me"
# Links from release 0.1 do not say when they were made, and count as older than any other.
LONG_AGO = datetime(2000, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Link:
    """A link that we signed. It may no longer work."""

    person: Person
    made_at: datetime
    has_expired: bool


def link_for(person: Person) -> str:
    # The Telegram id keeps a link from fitting whoever has this row's id after a restore.
    token = signing.dumps([person.pk, person.telegram_id, timezone.now().isoformat()], salt=SALT)
    return f"{settings.SITE_URL}/me/enter/{token.replace(':', '.')}/"


def read_link(token: str) -> Link | None:
    """None unless we signed it, for somebody who has not been erased since."""
    said = _unsigned(token)
    if said is None:
        return None
    pk, telegram_id, *made = said
    person = Person.objects.filter(pk=pk, telegram_id=telegram_id).first()
    made_at = datetime.fromisoformat(made[0]) if made else LONG_AGO
    return Link(person, made_at, has_expired=_unsigned(token, LINK_LASTS) is None) if person else None


def spend_links(person: Person, made_until: datetime) -> bool:
    """Ends the person's links that were made up to that moment. False if they had all ended already."""
    spent, is_first = SpentLinks.objects.get_or_create(person=person, defaults={"made_until": made_until})
    behind = SpentLinks.objects.filter(pk=spent.pk, made_until__lt=made_until)
    return is_first or bool(behind.update(made_until=made_until))


def _unsigned(token: str, max_age: timedelta | None = None) -> list | None:
    try:
        return signing.loads(token.replace(".", ":"), salt=SALT, max_age=max_age)
    except signing.BadSignature:
        return None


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
