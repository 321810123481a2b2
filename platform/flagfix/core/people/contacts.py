"""Finding people by their contacts, and keeping track of which contacts work."""

from collections import defaultdict
from collections.abc import Iterable

from django.db import IntegrityError, transaction

from flagfix.core.people.models import Contact, Person


def lock_person(person_id: int) -> Person | None:
    """None if they have been erased, or joined to another, meanwhile."""
    return Person.objects.select_for_update(no_key=True).filter(pk=person_id).first()


def lock_contact(channel: str, address: str) -> Contact | None:
    """The contact, with its person locked until the transaction ends."""
    contacts = Contact.objects.select_related("person").select_for_update(no_key=True, of=("person",))
    return contacts.filter(channel=channel, address=address).first()


def add_person(channel: str, address: str, *, confirmed: bool, **details: str) -> Contact:
    """Makes a person with this one contact. If another transaction just has, gives that one's."""
    try:
        with transaction.atomic():
            person = Person.objects.create(reachable=confirmed, **details)
            return person.contacts.create(channel=channel, address=address, confirmed=confirmed)
    except IntegrityError:
        if contact := lock_contact(channel, address):
            return contact
        raise


def add_contact(person: Person, channel: str, address: str, *, first: bool = False) -> Contact:
    """Adds an unconfirmed one, as their last choice or their first. The caller holds their lock."""
    others = list(person.contacts.all())
    contact = person.contacts.create(channel=channel, address=address)
    put_in_order([contact, *others] if first else [*others, contact])
    return contact


def put_first(contact: Contact) -> None:
    put_in_order([contact, *contact.person.contacts.exclude(pk=contact.pk)])


def put_in_order(contacts: list[Contact]) -> None:
    for rank, contact in enumerate(contacts):
        contact.rank = rank
    Contact.objects.bulk_update(contacts, ["rank"])


def update_contact(contact: Contact, **flags: bool) -> None:
    """Sets `confirmed` or `working`. The caller holds the person's lock."""
    Contact.objects.filter(pk=contact.pk).update(**flags)
    vars(contact).update(flags)
    person = contact.person
    person.reachable = person.contacts.filter(Contact.USABLE).exists()
    person.save(update_fields=["reachable"])


def usable_contacts(person_ids: Iterable[int | None]) -> dict[int, list[Contact]]:
    """By person, in their order of choice."""
    theirs = defaultdict(list)
    for contact in Contact.objects.filter(Contact.USABLE, person__in=set(person_ids)):
        theirs[contact.person_id].append(contact)
    return theirs
