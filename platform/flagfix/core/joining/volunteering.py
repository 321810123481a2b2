"""Becoming a volunteer on the web: asking to join, and accepting or declining an invitation."""

from datetime import timedelta

from django.db import transaction

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.volunteers import change_preferences, regain_contact, set_home
from flagfix.core.joining.double_work import bar_with_aliases
from flagfix.core.joining.invitations import queue_invitation
from flagfix.core.joining.limits import may_write_to
from flagfix.core.joining.newcomers import claim_email, forget_if_unknown
from flagfix.core.joining.proofs import send_proof
from flagfix.core.outbox.channels import EMAIL
from flagfix.core.people.contacts import lock_contact, lock_person, put_in_order
from flagfix.core.people.models import Contact, Invitation, Person, Volunteer
from flagfix.core.privacy.models import Proof
from flagfix.geo.areas import prepare
from flagfix.geo.cells import km_between
from flagfix.lib.limits import counting

Position = tuple[float, float]
NO_HOLDS_FOR = timedelta(days=365)
SMALL_AREA_KM = 6  # From corner to corner. Most of such an area is within the usual radius of its middle.


@transaction.atomic
def ask_to_join(
    email: str, name: str, place: Position, campaign: Campaign | None, *, language: str, network: str
) -> None:
    """Anybody can type any address, so nothing about its owner changes until they use the link."""
    if not may_write_to(EMAIL, email, network, f"join {name} {place}"):
        return
    contact = claim_email(email, language)
    person = contact.person
    if person.banned:
        return
    if has_joined(person):
        send_proof(person, Proof.Purpose.SIGN_IN, EMAIL, email, language)
        return
    invitation = person.invitations.create(name=name, lat=place[0], lon=place[1], campaign=campaign)
    queue_invitation(invitation, contact, "confirm", language)


def has_joined(person: Person) -> bool:
    """Staff can record work for somebody who has not, which gives them a volunteer's row too."""
    is_invited = person.invitations.filter(by_staff=True, accepted_at=None).exists()
    return not is_invited and Volunteer.objects.filter(person=person).exists()


@transaction.atomic
def accept(invitation: Invitation, sent_to: Contact, name: str, place: Position, language: str) -> bool:
    """Confirms the address too. False if it had been accepted already."""
    contact = lock_contact(sent_to.channel, sent_to.address)
    if contact is None or not Invitation.objects.filter(pk=invitation.pk, accepted_at=None).exists():
        return False
    person = contact.person
    staffs = person.invitations.filter(by_staff=True).first()
    person.invited_to_id = (staffs and staffs.campaign_id) or invitation.campaign_id or person.invited_to_id
    person.name, person.name_is_chosen, person.language = name, True, language
    person.save(update_fields=["invited_to", "name", "name_is_chosen", "language"])
    person.invitations.filter(accepted_at=None).update(name=name)  # It may be a partner who has joined.
    close_invitations(person)
    put_in_order(sorted(person.contacts.all(), key=lambda each: not (each.confirmed or each == contact)))
    bar_with_aliases(person)
    regain_contact(contact)
    change_preferences(set_home(person, *place), paused=False)
    return True


def close_invitations(person: Person) -> None:
    """They have joined, by whichever way."""
    person.invitations.filter(accepted_at=None).update(accepted_at=clock.now(), lat=None, lon=None)


@transaction.atomic
def decline(invitation: Invitation) -> None:
    """Erases what staff or a stranger entered. Saying no to a stranger's request leaves staff's standing."""
    if (person := lock_person(invitation.person_id)) is None:
        return
    unwanted = person.invitations.filter(accepted_at=None)
    if not (unwanted if invitation.by_staff else unwanted.filter(by_staff=False)).delete()[0]:
        return
    for contact in person.contacts.all() if invitation.by_staff else ():
        counting.hold(f"declined:{contact.address}", clock.now() + NO_HOLDS_FOR)
    forget_if_unknown(person)


def have_declined(addresses: list[str]) -> set[str]:
    """Known by a keyed hash alone, so that importing the same sheet does not invite them again."""
    return {key.partition(":")[2] for key in counting.still_held([f"declined:{each}" for each in addresses])}


def suggested_place(invitation: Invitation) -> Position | None:
    """Theirs if we have it. Otherwise the middle of a small campaign, which they must be told is a guess."""
    if invitation.lat is not None and invitation.lon is not None:
        return invitation.lat, invitation.lon
    if not (invitation.campaign and invitation.campaign.area):
        return None
    west, south, east, north = prepare(invitation.campaign.area).bounds
    is_small = km_between(south, west, north, east) <= SMALL_AREA_KM
    return ((south + north) / 2, (west + east) / 2) if is_small else None
