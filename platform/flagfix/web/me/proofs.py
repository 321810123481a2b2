"""The links that a chat gives a volunteer, to sign them in to their own pages."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from django.conf import settings
from django.core import signing
from django.utils import timezone

from flagfix.core.people.models import Person
from flagfix.core.privacy.models import SpentLinks

LINK_LASTS = timedelta(minutes=15)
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
    # Their identity keeps a link from fitting whoever has this row's id after a restore.
    token = signing.dumps([person.pk, person.identity, timezone.now().isoformat()], salt=SALT)
    return f"{settings.SITE_URL}/me/enter/{token.replace(':', '.')}/"


def read_link(token: str) -> Link | None:
    """None unless we signed it, for somebody who has not been erased since."""
    said = _unsigned(token)
    if said is None:
        return None
    pk, identity, *made = said
    person = Person.objects.filter(pk=pk, contacts__address=str(identity)).first()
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
