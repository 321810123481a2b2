"""Finding people by their contacts, and keeping track of which contacts work."""

from collections.abc import Collection, Iterable

from django.db import IntegrityError, transaction

from flagfix.core.people.models import Contact, Person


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


def update_contact(contact: Contact, **flags: bool) -> None:
    """Sets `confirmed` or `working`. The caller holds the person's lock."""
    Contact.objects.filter(pk=contact.pk).update(**flags)
    vars(contact).update(flags)
    person = contact.person
    person.reachable = person.contacts.filter(Contact.USABLE).exists()
    person.save(update_fields=["reachable"])


def first_choices(person_ids: Iterable[int | None], set_up: Collection[str]) -> dict[int, Contact]:
    """By person, their best usable contact: on a channel that is `set_up`, if they have one there."""
    usable = Contact.objects.filter(Contact.USABLE, person__in=set(person_ids))
    best_first = sorted(usable, key=lambda contact: contact.channel not in set_up)
    return {contact.person_id: contact for contact in reversed(best_first)}
