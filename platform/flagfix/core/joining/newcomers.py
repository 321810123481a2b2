"""Finds the person at an address, or makes one."""

from flagfix.core.people.contacts import add_person, lock_contact
from flagfix.core.people.models import Contact
from flagfix.core.privacy.bans import restore_ban


def find_or_add(channel: str, address: str, *, confirmed: bool = False, **details: str) -> Contact:
    """The contact, with its person locked. Somebody who was erased while banned comes back banned."""
    contact = lock_contact(channel, address)
    if contact is None:
        contact = add_person(channel, address, confirmed=confirmed, **details)
        restore_ban(contact.person)
    return contact
