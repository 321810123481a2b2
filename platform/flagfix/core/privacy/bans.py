"""A ban outlasts an erasure by a year, or erasure would be a way out of it. Staff can lift it sooner."""

from datetime import timedelta

from django.db import transaction
from django.db.models import QuerySet

from flagfix import clock
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.volunteers import set_banned
from flagfix.core.people.models import Person, Volunteer
from flagfix.core.privacy.models import KeptBan
from flagfix.lib.limits.counting import hashed

REMEMBERED_FOR = timedelta(days=365)


def kept_bans() -> QuerySet[KeptBan]:
    return KeptBan.objects.filter(erased_at__gt=clock.now() - REMEMBERED_FOR)


def with_kept_bans(addresses: list[str]) -> set[str]:
    by_digest = {_digest(address): address for address in addresses}
    return {by_digest[ban.digest] for ban in kept_bans().filter(digest__in=by_digest)}


def remember_ban(person: Person) -> None:
    """For a person who is about to be erased."""
    digests = _digests(person)
    if not person.banned:
        KeptBan.objects.filter(digest__in=digests).delete()
        return
    kept: dict[str, object] = {"erased_at": clock.now()}
    # Somebody who came back only to be forgotten again has no campaign, and their ban keeps the one it had.
    if campaigns := _campaigns_of(person):
        kept["campaign_id"] = campaigns.pop() if len(campaigns) == 1 else None
    for digest in digests:
        KeptBan.objects.update_or_create(digest=digest, defaults=kept)


def restore_ban(person: Person) -> None:
    """For a person who has just been made, and may have been here before."""
    if kept_bans().filter(digest__in=_digests(person)).update(person=person):
        set_banned(person, True)


@transaction.atomic
def lift_ban(person: Person) -> None:
    set_banned(person, False)
    KeptBan.objects.filter(digest__in=_digests(person)).delete()


def lift_kept_ban(ban: KeptBan) -> None:
    if ban.person:
        lift_ban(ban.person)
    else:
        ban.delete()


def _campaigns_of(person: Person) -> set[int | None]:
    work = Offer.objects.filter(volunteer=person.pk, state__in=Offer.HOLDING_A_SLOT)
    return {
        *person.problems.values_list("campaign", flat=True),
        *person.follows.filter(is_reporter=True).values_list("problem__campaign", flat=True),
        *Volunteer.objects.filter(pk=person.pk).values_list("campaign", flat=True),
        *work.values_list("task__campaign", flat=True),
    }


def _digests(person: Person) -> list[str]:
    return [_digest(address) for address in person.contacts.values_list("address", flat=True)]


def _digest(address: str) -> str:
    """Bans from release 0.1 were hashed with this wording, so it must not change."""
    return hashed(f"banned:{address}")
