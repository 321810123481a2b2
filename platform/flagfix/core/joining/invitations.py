"""Sends invitations, and reads their links. `volunteering` makes a volunteer of whoever accepts one."""

from datetime import timedelta

from django.conf import settings
from django.db import transaction

from flagfix import clock
from flagfix.core.outbox.channels import EMAIL, SMS, names_set_up
from flagfix.core.outbox.models import ONLY_HERE, UNSENT, Priority
from flagfix.core.outbox.notices import tell_at
from flagfix.core.people.contacts import lock_person
from flagfix.core.people.models import Contact, Invitation, Person
from flagfix.lib import tokens
from flagfix.lib.errors import Refused

# How long a link works: one that staff sent, and one that somebody asked for themselves.
STAFFS_LASTS, OWN_LASTS = timedelta(days=60), timedelta(days=3)


@transaction.atomic
def send_invitation(invitation: Invitation, language: str = "") -> None:
    """Staff's invitation goes once. One that no channel ever took may be tried again.

    `language` holds for the reminder too, unless they have chosen their own.
    """
    invitation = _lock_open(invitation)
    waiting = invitation.person.notices.filter(name__startswith="joining.", state__in=UNSENT)
    if invitation.sent_at or waiting.exists():
        raise Refused("invited", f"{invitation} has been invited already.")
    if language:
        Person.objects.filter(pk=invitation.person_id, reachable=False).update(language=language)
    queue_invitation(invitation, _way_to(invitation), "invite")


@transaction.atomic
def remind(invitation: Invitation) -> None:
    invitation = _lock_open(invitation)
    if invitation.sent_at is None:
        raise Refused("not_invited", f"No invitation has been sent to {invitation} yet.")
    if invitation.reminded_at:
        raise Refused("reminded", f"{invitation} has had their one reminder.")
    Invitation.objects.filter(pk=invitation.pk).update(reminded_at=clock.now())
    queue_invitation(invitation, _way_to(invitation), "remind")


def queue_invitation(invitation: Invitation, to: Contact, wording: str, language: str = "") -> None:
    Invitation.objects.filter(pk=invitation.pk).update(queued_at=clock.now())
    priority = Priority.REPLY if wording == "confirm" else Priority.NEWS
    about = {"invitation": invitation.pk, "language": language, ONLY_HERE: True}
    tell_at(to, f"joining.{wording}", priority, **about)


def link_for(invitation: Invitation, address: str) -> str:
    """Tied to the address, which is confirmed when the link is used."""
    return f"{settings.SITE_URL}/join/{_token(invitation, address)}/"


def invitation_behind(token: str) -> tuple[Invitation, Contact] | None:
    """With the contact that the link was sent to. None if we did not make the link, or it has expired."""
    invitation = Invitation.objects.select_related("person").filter(pk=tokens.id_in(token)).first()
    if invitation is None or invitation.queued_at is None or invitation.person.banned:
        return None
    if clock.now() - invitation.queued_at > (STAFFS_LASTS if invitation.by_staff else OWN_LASTS):
        return None
    for contact in invitation.person.contacts.all():
        if tokens.matches(token, _token(invitation, contact.address)):
            return invitation, contact
    return None


def _token(invitation: Invitation, address: str) -> str:
    return tokens.token_for("invitation", invitation.pk, int(invitation.created_at.timestamp()), address)


def _lock_open(invitation: Invitation) -> Invitation:
    lock_person(invitation.person_id)
    current = Invitation.objects.select_related("person").filter(pk=invitation.pk).first()
    if current is None or current.person.banned:
        raise Refused("gone", f"{invitation} has declined, or is banned.")
    if current.accepted_at:
        raise Refused("accepted", f"{invitation} has joined already.")
    return current


def _way_to(invitation: Invitation) -> Contact:
    """Their first address that may work, confirmed or not. One that bounced or unsubscribed does not."""
    ways = invitation.person.contacts.filter(working=True, channel__in=names_set_up() & {EMAIL, SMS})
    if (contact := ways.first()) is None:
        raise Refused("no_way", f"{invitation} has no working address on a channel that is set up.")
    return contact
