"""People whom we know only by an address: making them, and forgetting them again."""

from flagfix.core.outbox.channels import EMAIL
from flagfix.core.people.contacts import add_person, lock_contact
from flagfix.core.people.models import Contact, Person
from flagfix.core.privacy.bans import restore_ban
from flagfix.core.privacy.erasure import erase_person


def find_or_add(channel: str, address: str, *, confirmed: bool = False, **details: str) -> Contact:
    """The contact, with its person locked. Somebody who was erased while banned comes back banned."""
    contact = lock_contact(channel, address)
    if contact is None:
        contact = add_person(channel, address, confirmed=confirmed, **details)
        restore_ban(contact.person)
    return contact


def claim_email(address: str, language: str) -> Contact:
    """For an address that a visitor has typed, and is about to be asked to confirm."""
    contact = find_or_add(EMAIL, address, language=language)
    if is_only_listed(contact):
        contact.delete()
        contact = find_or_add(EMAIL, address, language=language)
    return contact


def forget_if_unknown(person: Person) -> None:
    """Erases somebody who has never confirmed an address, unless something still waits for them to."""
    ties = (person.contacts.filter(confirmed=True), person.invitations.all(), person.follows.all())
    if not any(rows.exists() for rows in ties):
        erase_person(person)


def is_only_listed(contact: Contact) -> bool:
    """Whether it is a further address from staff's list, which its person has not confirmed.

    It may be mistyped or shared, so whoever proves it gets the address and not the person's account.
    """
    theirs = contact.person.contacts
    return not contact.confirmed and (theirs.filter(confirmed=True).exists() or theirs.first() != contact)
