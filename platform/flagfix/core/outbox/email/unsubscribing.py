"""The link, in every email to a person, that stops all email to that address."""

from django.conf import settings

from flagfix import clock
from flagfix.core.outbox.channels import EMAIL
from flagfix.core.people.models import Contact, Person
from flagfix.lib import tokens

LASTS_DAYS = 365


def stop_link(person: Person | None, address: str) -> str:
    """Empty unless the address is a contact of theirs."""
    contact = person and person.contacts.filter(channel=EMAIL, address=address).first()
    day = clock.now().toordinal()
    return f"{settings.SITE_URL}/stop/{day}/{_token(contact, day)}/" if contact else ""


def contact_behind(day: int, token: str) -> Contact | None:
    contact = Contact.objects.select_related("person").filter(pk=tokens.id_in(token)).first()
    is_recent = clock.now().toordinal() - day <= LASTS_DAYS
    return contact if contact and is_recent and tokens.matches(token, _token(contact, day)) else None


def _token(contact: Contact, day: int) -> str:
    return tokens.token_for("stop", contact.pk, contact.address, day)
