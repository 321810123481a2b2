"""Several addresses can lead to one mailbox: `name+anything@`, and at Gmail any dots in the name."""

from flagfix.core.outbox.channels import EMAIL
from flagfix.core.people.models import Contact

GMAIL = ("gmail.com", "googlemail.com")


def mailbox_of(address: str) -> str:
    name, _, domain = address.lower().rpartition("@")
    name, domain = name.partition("+")[0], domain.rstrip(".")
    return f"{name.replace('.', '')}@{GMAIL[0]}" if domain in GMAIL else f"{name}@{domain}"


def people_at(address: str) -> list[int]:
    """Everybody who has an address of this mailbox."""
    mailbox = mailbox_of(address)
    start = mailbox[0] if mailbox.endswith(f"@{GMAIL[0]}") else mailbox.rpartition("@")[0]
    alike = Contact.objects.filter(channel=EMAIL, address__startswith=start).values_list("address", "person")
    return [person for each, person in alike if mailbox_of(each) == mailbox]
