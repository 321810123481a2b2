"""Empties one channel's part of the queue: replies first, each address in order, within its rate."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from datetime import datetime, timedelta
from itertools import islice
from typing import NamedTuple

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import F
from django.db.models.functions import Least

from flagfix import clock
from flagfix.core.outbox import availability
from flagfix.core.outbox.channels import Channel, Connection, Sent, TryLater, TwoWayChannel
from flagfix.core.outbox.models import UNSENT, Notice, Priority, State
from flagfix.core.outbox.pacing import Pacer
from flagfix.core.outbox.parcels import NoLongerTrue, Packed, pack
from flagfix.core.outbox.settling import finish, handle_failure
from flagfix.lib.heartbeats.models import beat
from flagfix.lib.limits.counting import held_until, hold
from flagfix.lib.threads import Pool

log = logging.getLogger(__name__)

BEAT_SECONDS = 5
FIRST_PAGE = 100
MOST_COUNTED = 10_000  # Attempts. The column is a small integer.
_threads = Pool(100)  # More than all the channels together have under way.


class Attempt(NamedTuple):
    notice: Notice
    #: None if it failed before anything was sent.
    packed: Packed | None


class Sender:
    """Only the holder of a lease runs one, so that rates and order hold however many processes there are."""

    def __init__(
        self, channel: Channel, connection: Connection, on_progress: Callable[[], object] = lambda: None
    ) -> None:
        """`on_progress` is called from another thread when a send ends."""
        self.pacer = Pacer(channel)
        self._channel = channel
        self._connection = connection
        self._on_progress = on_progress
        self._notices = Notice.objects.filter(channel=channel.name)
        self._in_flight: dict[Future[Sent], Attempt] = {}
        self._pause_key = f"paused:{channel.name}"
        self._paused_until: datetime | None = None
        self._last_beat = -math.inf

    def recover(self) -> None:
        """Takes over from the last sender. A send that was cut off may have arrived, but goes again."""
        self._paused_until = held_until(self._pause_key)
        ours = [attempt.notice.pk for attempt in self._in_flight.values()]
        self._notices.filter(state=State.SENDING).exclude(pk__in=ours).update(state=State.PENDING)

    def step(self) -> int:
        """Settles the sends that have ended and starts new ones, without waiting. Says how many."""
        return self._settle_ended() + self._start_due()

    def send_all(self, may_go_on: Callable[[], bool] = lambda: True) -> int:
        """Sends all that may go now, and waits for it."""
        steps = self.step()
        while self._in_flight and may_go_on():
            wait(self._in_flight, return_when=FIRST_COMPLETED)
            steps += self.step()
        return steps

    def finish(self, seconds: float) -> None:
        wait(self._in_flight, seconds)
        self._settle_ended()

    def _start_due(self) -> int:
        room = self.pacer.room()
        if room <= 0 or (self._paused_until and clock.now() < self._paused_until):
            return 0
        claimed = _claim(self._next_ids(room))
        for notice in claimed:
            self._start(notice)
        return len(claimed)

    def _next_ids(self, room: int) -> list[int]:
        """A third of the sends under way are kept for replies, in case the others are slow uploads."""
        at_once = self._channel.rate().at_once
        others = sum(attempt.notice.priority != Priority.REPLY for attempt in self._in_flight.values())
        ids = []
        for pk, priority in islice(self._ready(), room):
            others += priority != Priority.REPLY
            if priority != Priority.REPLY and others > at_once - at_once // 3:
                break
            ids.append(pk)
        return ids

    def _ready(self) -> Iterator[tuple[int, int]]:
        """The id and priority of the first notice of each address that may have one now, in sending order.

        In a chat, one that waits to be tried again holds back the rest, except for what outranks it.
        """
        taken = {attempt.notice.address for attempt in self._in_flight.values()} | self.pacer.full_addresses()
        pending = self._notices.filter(state=State.PENDING).order_by("priority", "id")
        rows = pending.values_list("pk", "priority", "address", "attempts", "due_at", "edits__state")
        now, start, size = clock.now(), 0, FIRST_PAGE
        while True:
            page = list(rows[start : start + size])
            for pk, priority, address, attempts, due_at, state_of_edited in page:
                if address in taken or state_of_edited in UNSENT:
                    continue
                if not attempts or due_at <= now:
                    taken.add(address)
                    yield pk, priority
                elif isinstance(self._channel, TwoWayChannel):
                    taken.add(address)
            if len(page) < size:
                return
            start, size = start + size, size * 4

    def _start(self, notice: Notice) -> None:
        packed, call = None, Future[Sent]()
        try:
            packed = pack(notice, self._channel)
        except (OperationalError, InterfaceError) as error:
            call.set_exception(TryLater(error))
        except Exception as error:
            call.set_exception(error)
        else:
            self.pacer.note_start(notice.address)
            call = _threads.submit(self._connection.send, packed.parcel)
        self._in_flight[call] = Attempt(notice, packed)
        call.add_done_callback(lambda _: self._on_progress())

    def _settle_ended(self) -> int:
        ended = [call for call in self._in_flight if call.done()]
        # If we were killed now, every send not yet recorded would be repeated. So record them all at once.
        if arrived := [call for call in ended if not call.exception()]:
            with transaction.atomic():
                for call in arrived:
                    self._settle_or_fail(call)
            self._release(*arrived)
        # A failure may lock a person, so each has a transaction of its own.
        for call in ended:
            if call.exception():
                self._settle_or_fail(call)
                self._release(call)
        return len(ended)

    def _settle_or_fail(self, call: Future[Sent]) -> None:
        notice, packed = self._in_flight[call]
        try:
            with transaction.atomic():
                if packed and not call.exception():
                    self._note_arrival(notice, packed, call.result())
                elif error := call.exception():
                    self._note_failure(notice, packed, error)
        except (OperationalError, InterfaceError):
            raise  # It stays in flight, and is settled when the database is back.
        except Exception:
            log.exception("Notice %s could not be settled", notice.pk)
            finish(notice, State.FAILED)

    def _release(self, *calls: Future[Sent]) -> None:
        for call in calls:
            if self._in_flight.pop(call).packed:
                self.pacer.note_end()

    def _note_arrival(self, notice: Notice, packed: Packed, sent: Sent) -> None:
        photo = packed.parcel.photo if sent.has_photo else ""
        finish(notice, State.SENT, receipt=sent.receipt, photo=photo, error="")
        if packed.on_arrival:
            packed.on_arrival()
        if time.monotonic() - self._last_beat > BEAT_SECONDS:
            self._last_beat = time.monotonic()
            beat(self._channel.heartbeat)
            availability.note_working(self._channel)

    def _note_failure(self, notice: Notice, packed: Packed | None, error: BaseException) -> None:
        if isinstance(error, NoLongerTrue):
            finish(notice, State.CANCELLED)
            return
        if isinstance(error, TryLater) and error.for_all:
            until = clock.now() + timedelta(seconds=error.seconds or 0)
            self._paused_until = max(until, self._paused_until or until)
            hold(self._pause_key, self._paused_until)
        handle_failure(notice, error)
        if packed and not (isinstance(error, TryLater) and error.may_have_gone):
            availability.refund(self._channel, packed.parcel.cost)


def _claim(ids: list[int]) -> list[Notice]:
    """Leaves out what has been cancelled meanwhile, and what another transaction is changing."""
    if not ids:
        return []
    pending = Notice.objects.filter(pk__in=ids, state=State.PENDING).select_related("edits", "person")
    with transaction.atomic():
        free = pending.select_for_update(no_key=True, skip_locked=True, of=("self",))
        claimed = list(free.order_by("priority", "id"))
        rows = Notice.objects.filter(pk__in=[notice.pk for notice in claimed])
        rows.update(state=State.SENDING, attempts=Least(F("attempts") + 1, MOST_COUNTED))
    for notice in claimed:
        notice.attempts += 1
    return claimed
