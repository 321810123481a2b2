"""Gives an email address one spelling, so that no other gets past a limit or a ban."""

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.utils.translation import gettext as _

from flagfix.lib.errors import Refused

LONGEST_ADDRESS = 254
GMAIL = ("gmail.com", "googlemail.com")


def read_email(typed: str) -> str:
    name, _at, domain = typed.strip().lower()[: LONGEST_ADDRESS + 1].rpartition("@")
    try:
        address = f"{name}@{domain.encode('idna').decode('idna')}"
        validate_email(address)
    except (ValidationError, UnicodeError):
        address = ""
    # Quotes and encoded words are taken off on the way, which gives one mailbox endless spellings.
    if not 0 < len(address) <= LONGEST_ADDRESS or '"' in name or "=?" in name:
        raise Refused("bad_email", _("Enter a valid email address."))
    return address


def mailbox_of(address: str) -> str:
    """Several addresses can lead to one mailbox: `name+anything@`, and at Gmail any dots in the name."""
    name, _at, domain = address.rpartition("@")
    name = name.partition("+")[0]
    return f"{name.replace('.', '')}@{GMAIL[0]}" if domain in GMAIL else f"{name}@{domain}"
