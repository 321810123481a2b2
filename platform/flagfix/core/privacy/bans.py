"""A ban outlasts an erasure by a year, or /forget would be a way out of it. Staff can lift it sooner."""

from datetime import timedelta

from django.db import transaction
from django.db.models import QuerySet
from django.utils.crypto import salted_hmac

from flagfix import clock
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.volunteers import set_banned
from flagfix.core.people.models import Person, Volunteer
from flagfix.core.privacy.models import KeptBan

REMEMBERED_FOR = timedelta(days=365)


def kept_bans() -> QuerySet[KeptBan]:
    return KeptBan.objects.filter(erased_at__gt=clock.now() - REMEMBERED_FOR)


def remember_ban(person: Person) -> None:
    """For a person who is about to be erased."""
    digest = _digest(person.telegram_id)
    if not person.banned:
        KeptBan.objects.filter(digest=digest).delete()
        return
    kept: dict[str, object] = {"erased_at": clock.now()}
    # Somebody who came back only to be forgotten again has no campaign, and their ban keeps the one it had.
    if campaigns := _campaigns_of(person):
        kept["campaign_id"] = campaigns.pop() if len(campaigns) == 1 else None
    KeptBan.objects.update_or_create(digest=digest, defaults=kept)


def restore_ban(person: Person) -> None:
    """For a person who has just been made, and may have been here before."""
    if kept_bans().filter(digest=_digest(person.telegram_id)).update(person=person):
        set_banned(person, True)


@transaction.atomic
def lift_ban(person: Person) -> None:
    set_banned(person, False)
    KeptBan.objects.filter(digest=_digest(person.telegram_id)).delete()


def lift_kept_ban(ban: KeptBan) -> None:
    if ban.person:
        lift_ban(ban.person)
    else:
        ban.delete()


def _campaigns_of(person: Person) -> set[int | None]:
    work = Offer.objects.filter(volunteer=person.pk, state__in=Offer.HOLDING_A_PLACE)
    return {
        *person.problems.values_list("campaign", flat=True),
        *Volunteer.objects.filter(pk=person.pk).values_list("campaign", flat=True),
        *work.values_list("task__campaign", flat=True),
    }


def _digest(telegram_id: int) -> str:
    """Bans from release 0.1 were stored with this salt and wording, so neither may change."""
    return salted_hmac("flagfix.limits", f"banned:{telegram_id}", algorithm="sha256").hexdigest()
