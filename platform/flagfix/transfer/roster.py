"""The list that staff keep of their group: adding somebody, correcting them, and taking them off.

Until a person accepts their invitation, their contacts are unconfirmed and nothing else is sent to them.
"""

from django.db import transaction

from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.volunteers import remove_contact
from flagfix.core.joining.newcomers import find_or_add
from flagfix.core.joining.volunteering import have_declined
from flagfix.core.outbox.channels import EMAIL, SMS, names_set_up
from flagfix.core.outbox.models import UNSENT
from flagfix.core.people.contacts import add_contact, lock_person
from flagfix.core.people.models import Contact, Invitation, Person
from flagfix.core.privacy.bans import with_kept_bans
from flagfix.core.privacy.erasure import erase_person
from flagfix.geo.cells import coarsen
from flagfix.lib.errors import Refused
from flagfix.lib.files.contact_cells import is_landline
from flagfix.lib.files.volunteers import VolunteerRow
from flagfix.transfer.models import Supplied

# One sentence for a follower, another campaign's volunteer and somebody banned, so it tells nothing more.
KNOWN = "this site knows the address already, and has left it as it is (its owner can join at /join/)"
INVITATIONS = ("joining.invite", "joining.remind")


def known_addresses(addresses: list[str]) -> set[str]:
    """Those that are somebody's contact on any channel, or whose ban or refusal is remembered."""
    held = Contact.objects.filter(address__in=addresses).values_list("address", flat=True)
    return set(held) | with_kept_bans(addresses) | have_declined(addresses)


def ways_to(email: str, phone: str) -> dict[str, str]:
    """By channel, the addresses that can take a message."""
    ways = {EMAIL: email, SMS: "" if phone and is_landline(phone) else phone}
    return {channel: address for channel, address in ways.items() if address}


def missing_channels() -> list[str]:
    """What staff should know before they invite anybody."""
    lacks = {
        EMAIL: "This site has no mail server, so nobody can be invited by email.",
        SMS: "This site has no SMS, so nobody can be invited by phone.",
    }
    return [words for channel, words in lacks.items() if channel not in names_set_up()]


@transaction.atomic
def add_invitee(row: VolunteerRow, ways: dict[str, str], campaign: Campaign | None) -> Invitation:
    """`ways` are the row's addresses that become their contacts. One that they share is somebody else's."""
    if known_addresses(list(ways.values())):
        raise Refused("known", KNOWN)
    if ways:
        (channel, address), *others = ways.items()
        person = find_or_add(channel, address, name=row.name).person
        if person.invitations.exists() or person.name != row.name:  # Somebody else has just added it.
            raise Refused("known", KNOWN)
        for channel, address in others:
            add_contact(person, channel, address)
    else:
        person = Person.objects.create(name=row.name, reachable=False)
    lat, lon = coarsen(*row.position) if row.position else (None, None)
    invitation = person.invitations.create(by_staff=True, name=row.name, campaign=campaign, lat=lat, lon=lon)
    Supplied.objects.create(
        person=person, invitation=invitation, email=row.email, phone=row.phone, names=[row.name]
    )
    return invitation


@transaction.atomic
def rename(person: Person, name: str) -> None:
    Person.objects.filter(pk=person.pk).update(name=name, name_is_chosen=True)
    person.invitations.filter(by_staff=True).update(name=name)


@transaction.atomic
def correct_addresses(invitation: Invitation, email: str, phone: str) -> None:
    """A link that went to a mistyped address stops working, and they can be invited again."""
    person = _lock_unaccepted(invitation)
    if person.banned or _has_other_ties(person):
        # Whoever got a link at the new address would get their account with it.
        raise Refused(
            "in_use", f"The addresses of {invitation} cannot be changed. Remove them, and add them anew."
        )
    supplied, _ = Supplied.objects.get_or_create(invitation=invitation, defaults={"person": person})
    before, ways = [supplied.email, supplied.phone], ways_to(email, phone)
    theirs = list(person.contacts.all())
    new = {channel: address for channel, address in ways.items() if address not in before}
    if known_addresses(list(new.values())):
        raise Refused("known", f"Nothing was changed: {KNOWN}.")
    wrong = [contact for contact in theirs if contact.address not in ways.values()]
    went_astray = person.notices.filter(address__in=[contact.address for contact in wrong]).exists()
    if went_astray or (theirs and theirs[0] in wrong):
        Invitation.objects.filter(pk=invitation.pk).update(queued_at=None, sent_at=None, reminded_at=None)
    for contact in wrong:
        remove_contact(contact)
    for channel, address in new.items():
        add_contact(person, channel, address, first=channel == EMAIL)
    supplied.former_addresses += [each for each in before if each and each not in (email, phone)]
    supplied.email, supplied.phone = email, phone
    supplied.save()


@transaction.atomic
def remove_invitee(invitation: Invitation) -> None:
    """Erases somebody whom we knew only from the list.

    An address that bounced or unsubscribed stays, with no name, so that no later import writes to it.
    """
    person = _lock_unaccepted(invitation)
    if not (_has_other_ties(person) or person.contacts.filter(working=False).exists()):
        erase_person(person)
        return
    person.notices.filter(name__in=INVITATIONS, state__in=UNSENT).delete()
    Person.objects.filter(pk=person.pk, volunteer=None, name=invitation.name).update(
        name="", name_is_chosen=False
    )
    Invitation.objects.filter(pk=invitation.pk).delete()


def _lock_unaccepted(invitation: Invitation) -> Person:
    person = lock_person(invitation.person_id)
    if person is None or not Invitation.objects.filter(pk=invitation.pk, accepted_at=None).exists():
        raise Refused("accepted", f"{invitation} has answered their invitation, so it stays as it is.")
    return person


def _has_other_ties(person: Person) -> bool:
    """Whether the address's owner has come to the site by themselves."""
    ties = (person.contacts.filter(confirmed=True), person.follows, person.invitations.filter(by_staff=False))
    return any(rows.exists() for rows in ties)
