"""What becomes of a notice after a try: it is finished, waits, or goes to the person's next contact."""

import logging
from datetime import timedelta
from itertools import dropwhile

from django.db.models import Exists, OuterRef

from flagfix import clock
from flagfix.celery import for_each
from flagfix.core.outbox import availability, groups
from flagfix.core.outbox.channels import DEFERRED, GoneForGood, NotAccepted, TryLater, channels, names_set_up
from flagfix.core.outbox.models import ONLY_HERE, Notice, Priority, State
from flagfix.core.people.contacts import lock_contact, update_contact
from flagfix.core.people.models import Contact

log = logging.getLogger(__name__)

FEWEST_TRIES = 5
GIVE_UP_AFTER = timedelta(days=3)


def finish(notice: Notice, state: str, **fields: object) -> None:
    row = Notice.objects.filter(pk=notice.pk)
    if notice.person_id is None and not notice.name and notice.priority == Priority.REPLY:
        row.delete()  # Such as the goodbye to somebody who was erased, whose address must not stay.
    else:
        row.update(state=state, about={}, content={}, **fields)


def handle_failure(notice: Notice, error: BaseException) -> None:
    if isinstance(error, GoneForGood):
        lose_address(notice.channel, notice.address, str(error), notice)
    elif isinstance(error, NotAccepted) or _is_hopeless(notice, error):
        log.warning("Notice %s was not delivered by %s: %s", notice.pk, notice.channel, error)
        _pass_on(notice, str(error))
    elif isinstance(error, TryLater):
        if not _go_round(notice, error):
            _retry(notice, error)
    else:
        log.error("Notice %s met a fault", notice.pk, exc_info=error)
        _retry(notice, TryLater(error))


def note_undelivered(
    channel: str, address: str, receipt: str, reason: str, *, for_good: bool = False
) -> None:
    """The service took a notice, and reports later that it never arrived. A repeat of that does nothing.

    If it was an offer, the sweep gives that to somebody else. `for_good` ends the contact too.
    """
    lock_contact(channel, address)
    sent = Notice.objects.filter(channel=channel, address=address, receipt=receipt, state=State.SENT)
    if sent.update(state=State.FAILED, error=reason[:200]) and for_good:
        lose_address(channel, address, reason)


def divert_waiting() -> None:
    """A sweep. What was queued before its channel failed goes another way too, without waiting its turn.

    That turn may be far off: each send to a service that hangs takes its whole timeout.
    """
    if not (down := availability.unavailable()):
        return
    working = names_set_up() - down
    elsewhere = Contact.objects.filter(Contact.USABLE, person=OuterRef("person"), channel__in=working)
    waiting = Notice.objects.filter(Exists(elsewhere), channel__in=down, state=State.PENDING, edits=None)

    def divert(pk: int) -> None:
        if notice := waiting.select_for_update(no_key=True, skip_locked=True).filter(pk=pk).first():
            _send_elsewhere(notice, working)

    for_each(waiting.exclude(name="").order_by("priority", "pk").values_list("pk", flat=True), divert)


def _go_round(notice: Notice, failure: TryLater) -> bool:
    """While its channel is down or capped, a notice goes to a contact on one that works, if they have one."""
    is_failing = failure.seconds is None and notice.attempts > 1 and not str(failure).startswith(DEFERRED)
    if is_failing:
        availability.note_failing(channels()[notice.channel])
    if not (is_failing or isinstance(failure, availability.CapReached)):
        return False
    working = availability.available()
    return notice.channel not in working and _send_elsewhere(notice, working)


def _is_hopeless(notice: Notice, error: BaseException) -> bool:
    if not isinstance(error, TryLater):  # A fault of our own, which more tries are unlikely to cure.
        return notice.attempts >= FEWEST_TRIES
    # Age alone is not enough, since the site itself may have been down for days.
    is_old = clock.now() - notice.created_at > GIVE_UP_AFTER
    return is_old and notice.attempts >= FEWEST_TRIES and error.seconds is None


def lose_address(channel: str, address: str, reason: str, *in_hand: Notice) -> None:
    """Ends the contact or staff group at the address, and passes on all that was waiting to go there."""
    if contact := lock_contact(channel, address):
        update_contact(contact, working=False)
    groups.note_lost(channel, address, reason)
    waiting = Notice.objects.filter(channel=channel, address=address, state=State.PENDING)
    for notice in [*in_hand, *waiting.select_for_update(no_key=True).order_by("pk")]:
        if notice.person_id is None:
            log.warning("Notice %s was not delivered by %s: %s", notice.pk, channel, reason)
        _pass_on(notice, reason)


def _pass_on(notice: Notice, reason: str) -> None:
    if not _send_elsewhere(notice, names_set_up()):
        finish(notice, State.FAILED, error=reason[:200])


def _send_elsewhere(notice: Notice, by: set[str]) -> bool:
    """A reply or an edit makes sense only in its own chat, and a proof of an address only at that address."""
    if not notice.name or notice.edits_id or notice.about.get(ONLY_HERE):
        return False
    if (contact := _next_contact(notice, by)) is None:
        return False
    afresh = {"state": State.PENDING, "attempts": 0, "error": "", "due_at": clock.now()}
    Notice.objects.filter(pk=notice.pk).update(channel=contact.channel, address=contact.address, **afresh)
    channels()[contact.channel].wake_sender()
    return True


def _next_contact(notice: Notice, by: set[str]) -> Contact | None:
    """Always further down their list, so that no notice goes round in a circle."""
    contacts = Contact.objects.filter(person=notice.person_id or 0)
    from_here = dropwhile(
        lambda each: (each.channel, each.address) != (notice.channel, notice.address), contacts
    )
    return next((each for each in list(from_here)[1:] if each.is_usable and each.channel in by), None)


def _retry(notice: Notice, failure: TryLater) -> None:
    seconds = failure.seconds
    if seconds is None:
        log.warning("Notice %s will be tried again by %s: %s", notice.pk, notice.channel, failure)
        first, longest = channels()[notice.channel].backoff
        seconds = min(first * 2 ** min(notice.attempts - 1, 10), longest)
    due_at = clock.now() + timedelta(seconds=seconds)
    Notice.objects.filter(pk=notice.pk).update(state=State.PENDING, due_at=due_at, error=str(failure)[:200])
    if failure.moved_to:
        groups.note_moved(notice.channel, notice.address, failure.moved_to)
