"""Tells volunteers of their offers. Callers hold the task's lock.

An offer, or a group of them, has one notice that shows it as it stands, and is revised whenever that
changes. `topics` words it. Somebody who cannot be reached has none, and finds the offer on their page.
"""

from django.db import connection

from flagfix.core.dispatch.models import Offer
from flagfix.core.outbox.models import Notice, Priority
from flagfix.core.outbox.notices import answering, cancel, revise, tell, tell_each
from flagfix.core.people.models import Contact

NEW = "offers.new"  # Its arrival starts the time to answer.
STANDING = "offers.standing"
PIN = "offers.pin"
CALLED_OFF = "offers.called_off"


def announce(offers: list[Offer]) -> None:
    """Puts stored offers to their volunteers, with one notice for each group."""
    notices: dict[object, Notice] = {}
    for offer in offers:
        notice = Notice(
            person_id=offer.volunteer_id, name=NEW, about={"offer": offer.pk}, priority=_priority(offer)
        )
        notices.setdefault(offer.group or offer.pk, notice)
    tell_each(list(notices.values()))
    for offer in offers:
        offer.notice_id = notices[offer.group or offer.pk].pk
    with connection.cursor() as cursor:  # bulk_update costs milliseconds a row.
        links = [(offer.notice_id, offer.pk) for offer in offers]
        cursor.executemany(f"UPDATE {Offer._meta.db_table} SET notice_id = %s WHERE id = %s", links)


def _priority(offer: Offer) -> Priority:
    """The backlog's offers go out in crowds, and must not keep a fresh flag's waiting in the queue."""
    if offer.origin == Offer.Origin.REPLY:
        return Priority.REPLY
    return Priority.NEWS if offer.task.in_backlog else Priority.OFFER


def send_anew(offer: Offer) -> None:
    """Shows a live offer in a new notice, such as its instructions. Only that one is kept up to date."""
    assert offer.volunteer
    person = offer.volunteer.person
    restate(offer, Priority.REPLY)  # What it replaces will say so.
    with answering(contact_of(offer)):
        if offer.accepted_at and offer.task.problem_id and offer.origin != Offer.Origin.REPLY:
            tell(person, PIN, Priority.REPLY, offer=offer.pk)
        offer.notice = tell(person, STANDING, Priority.REPLY, offer=offer.pk)
    offer.siblings().update(notice=offer.notice)


def contact_of(offer: Offer) -> Contact | None:
    """Where its volunteer was last told of it."""
    notice = offer.notice or offer.first_notice
    return Contact.objects.filter(channel=notice.channel, address=notice.address).first() if notice else None


def restate(offer: Offer, priority: int) -> None:
    """Brings what its volunteer has been shown up to date."""
    if offer.volunteer and offer.volunteer.person.reachable:
        for notice in filter(None, (offer.notice, offer.first_notice)):
            revise(notice, STANDING, priority, offer=offer.pk)


def call_off(offer: Offer) -> None:
    """For accepted work that has been withdrawn. An edit makes no sound, and they may be on their way."""
    if offer.volunteer and not offer.siblings().filter(state__in=Offer.LIVE).exists():
        tell(offer.volunteer.person, CALLED_OFF, Priority.OFFER, offer=offer.pk)


def stop_in_time(offer: Offer) -> bool:
    """Cancels the notice of an offer that is being withdrawn, unless it has gone or carries others too."""
    if offer.accepted_at or offer.notice_id is None:
        return False
    others = offer.siblings().filter(state__in=Offer.LIVE).exclude(pk=offer.pk)
    return not (offer.group and others.exists()) and cancel(offer.notice_id)
