"""Puts notices in the queue, as part of the caller's transaction."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from django.db.models.functions import Least

from flagfix.core.outbox.availability import available
from flagfix.core.outbox.channels import TwoWayChannel, channels, names_set_up
from flagfix.core.outbox.models import UNSENT, Notice, Priority, State
from flagfix.core.people.contacts import usable_contacts
from flagfix.core.people.models import Contact, Person

_spoken_through: ContextVar[Contact | None] = ContextVar("spoken_through", default=None)


@contextmanager
def answering(contact: Contact | None) -> Iterator[None]:
    """Meanwhile, replies to this person go to the contact that they have just used, whatever its rank."""
    outer = _spoken_through.set(_spoken_through.get() or contact)
    try:
        yield
    finally:
        _spoken_through.reset(outer)


def tell(person: Person, name: str, priority: int = Priority.NEWS, **about: Any) -> Notice | None:
    """None if they cannot be reached. `about` holds ids and plain values, from which it is worded later."""
    notice = Notice(person=person, name=name, about=about, priority=priority)
    return notice if tell_each([notice]) else None


def tell_at(contact: Contact, name: str, priority: int = Priority.NEWS, **about: Any) -> Notice:
    """For what must go to one contact of theirs, such as an answer to what they wrote there."""
    return queue(notice_to(contact, name=name, about=about, priority=priority))[0]


def tell_each(notices: list[Notice]) -> list[Notice]:
    """Addresses unsaved notices to their people's first choices. Gives those that were queued."""
    theirs = usable_contacts(notice.person_id for notice in notices)
    set_up, used = names_set_up(), _spoken_through.get()
    working = available() if any(len(contacts) > 1 for contacts in theirs.values()) else set_up
    for notice in notices:
        if contacts := theirs.get(notice.person_id or 0):
            best = min(contacts, key=lambda each: (each.channel not in working, each.channel not in set_up))
            contact = used if used and used in contacts and notice.priority == Priority.REPLY else best
            notice.channel, notice.address = contact.channel, contact.address
    return queue(*(notice for notice in notices if notice.address))


def tell_address(
    channel: str, address: str, name: str, priority: int = Priority.NEWS, **about: Any
) -> Notice:
    """For staff and the city, who have no contacts."""
    return queue(Notice(channel=channel, address=address, name=name, about=about, priority=priority))[0]


def queue(*notices: Notice) -> list[Notice]:
    """Saves notices that have their address."""
    saved = Notice.objects.bulk_create(notices)
    for name in {notice.channel for notice in saved}:
        channels()[name].wake_sender()
    return saved


def revise(target: Notice, name: str, priority: int, **about: Any) -> None:
    """Has a notice worded again, and edited where it stands.

    A chat that cannot edit sends the new words as a message, but only if the person is waiting for them.
    """
    channel = channels()[target.channel]
    # Each update below locks the row, so the sender cannot word it before the caller's changes are committed.
    pending = Notice.objects.filter(state=State.PENDING)
    if target.state in UNSENT and target.name and pending.filter(pk=target.pk).update(state=State.PENDING):
        channel.wake_sender()
    elif not (channel.can_edit or (isinstance(channel, TwoWayChannel) and priority == Priority.REPLY)):
        pass
    elif pending.filter(edits=target).update(
        name=name, about=about, content={}, priority=Least("priority", int(priority))
    ):
        channel.wake_sender()
    else:
        queue(edit_of(target, name=name, about=about, priority=priority))


def notice_to(contact: Contact, **fields: Any) -> Notice:
    """An unsaved notice for one contact."""
    return Notice(person_id=contact.person_id, channel=contact.channel, address=contact.address, **fields)


def edit_of(target: Notice, **fields: Any) -> Notice:
    """An unsaved notice that changes another."""
    alike = {name: getattr(target, name) for name in ("person_id", "channel", "address")}
    return Notice(edits=target, **alike, **fields)


def cancel(notice_id: int | None) -> bool:
    """Says whether it was stopped in time."""
    if notice_id is None:
        return False
    waiting = Notice.objects.filter(pk=notice_id, state=State.PENDING)
    return bool(waiting.update(state=State.CANCELLED, about={}, content={}))
