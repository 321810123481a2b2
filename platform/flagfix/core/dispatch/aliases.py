"""Finds accounts that may be one person's, so that none of them checks another's flag or fix."""

from collections.abc import Iterable
from functools import reduce
from operator import or_

from django.db.models import Q

from flagfix.core.outbox.channels import EMAIL
from flagfix.core.people.models import Contact
from flagfix.lib.emails import GMAIL, mailbox_of

MOST_COMPARED = 200  # Mailboxes in one query. A problem can have thousands of followers.


def with_same_mailbox(person_ids: Iterable[int | None]) -> set[int]:
    """These people, and whoever has another address of one of their mailboxes."""
    people = set(filter(None, person_ids))
    emails = Contact.objects.filter(channel=EMAIL).order_by()
    mailboxes = sorted(
        set(map(mailbox_of, emails.filter(person__in=people).values_list("address", flat=True)))
    )
    for start in range(0, len(mailboxes), MOST_COMPARED):
        some = set(mailboxes[start : start + MOST_COMPARED])
        alike = emails.filter(reduce(or_, map(_might_lead_to, some))).values_list("address", "person")
        people |= {person for address, person in alike if mailbox_of(address) in some}
    return people


def _might_lead_to(mailbox: str) -> Q:
    name, _, domain = mailbox.rpartition("@")
    return Q(address__startswith=name[:1] if domain in GMAIL else name)
