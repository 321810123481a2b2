"""Empties the outbox: replies first, each chat in order, within Telegram's rates."""

import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from datetime import datetime, timedelta

from django.conf import settings
from django.db import InterfaceError, OperationalError, transaction
from django.db.models import F, QuerySet
from telegram.error import RetryAfter

from bots.telegram.client import Client
from bots.telegram.delivery import deliver
from bots.telegram.failures import handle_failure, seconds_asked_for, settle
from bots.telegram.pacing import Pacer
from flagfix import clock
from flagfix.core.dispatch.models import Offer
from flagfix.core.outbox.models import UNSENT, Message, State
from flagfix.lib.heartbeats.models import beat

log = logging.getLogger(__name__)

MOST_IN_FLIGHT = 30
BEAT_SECONDS = 5


class Sender:
    """Only the holder of the bot's lease runs one."""

    def __init__(self, client: Client, on_progress: Callable[[], object] = lambda: None) -> None:
        """`on_progress` is called from another thread when a call ends."""
        self._client = client
        self._on_progress = on_progress
        self._pacer = Pacer()
        self._in_flight: dict[Future[int], Message] = {}
        self._paused_until: datetime | None = None
        self._last_beat = -math.inf

    @property
    def is_paced(self) -> bool:
        """Whether only the overall rate holds it back."""
        return settings.TELEGRAM_RATES and self._pacer.room() <= 0

    def recover(self) -> None:
        """A send that was cut off may or may not have arrived. Twice is better than never."""
        ours = [message.pk for message in self._in_flight.values()]
        Message.objects.filter(state=State.SENDING).exclude(pk__in=ours).update(state=State.PENDING)

    def step(self) -> int:
        """Settles the calls that have ended and starts new ones, without waiting. Says how many."""
        return self._settle_ended() + self._start_due()

    def send_all(self) -> int:
        """Sends all that may go now, and waits for it."""
        steps = self.step()
        while self._in_flight:
            wait(self._in_flight, return_when=FIRST_COMPLETED)
            steps += self.step()
        return steps

    def finish(self, seconds: float) -> None:
        wait(self._in_flight, seconds)
        self._settle_ended()

    def _start_due(self) -> int:
        room = MOST_IN_FLIGHT - len(self._in_flight)
        if settings.TELEGRAM_RATES:
            room = min(room, self._pacer.room())
        if room <= 0 or (self._paused_until and clock.now() < self._paused_until):
            return 0
        if not self._in_flight and not Message.objects.filter(state=State.PENDING).exists():
            return 0  # The usual case, and much the cheaper query.
        first_of_each_chat: dict[int, Message] = {}
        for message in self._due()[: room * 4]:
            first_of_each_chat.setdefault(message.chat_id, message)
        if not first_of_each_chat:
            return 0
        with transaction.atomic():
            claimed = [message for message in list(first_of_each_chat.values())[:room] if _claim(message)]
        for message in claimed:
            self._pacer.note_start(message.chat_id)
            call = self._client.start(deliver(self._client.bot, message))
            self._in_flight[call] = message
            call.add_done_callback(lambda _: self._on_progress())
        return len(claimed) or self._start_due()

    def _due(self) -> QuerySet[Message]:
        pending = Message.objects.filter(state=State.PENDING)
        busy = {message.chat_id for message in self._in_flight.values()}
        full = self._pacer.full_chats()
        # A chat whose message waits to be tried again gets nothing else meanwhile, which keeps its order.
        held = pending.filter(attempts__gt=0, due_at__gt=clock.now()).values("chat_id")
        free = pending.exclude(chat_id__in=busy | full if settings.TELEGRAM_RATES else busy).exclude(
            chat_id__in=held
        )
        # An offer whose time has run out is never sent. The sweep withdraws it, or words it again.
        late = Offer.objects.filter(state__in=Offer.LIVE, expires_at__lte=clock.now()).exclude(message=None)
        free = free.exclude(pk__in=late.values("message"))
        return free.exclude(edits__state__in=UNSENT).select_related("edits").order_by("priority", "id")

    def _settle_ended(self) -> int:
        ended = [call for call in self._in_flight if call.done()]
        # A kill repeats every send that is not yet recorded, so those share one wait for the database.
        if arrived := [call for call in ended if not call.exception()]:
            with transaction.atomic():
                for call in arrived:
                    self._settle_or_fail(call)
            self._release(*arrived)
        # A failure may lock a person or a task, so each has a transaction of its own.
        for call in ended:
            if call.exception():
                self._settle_or_fail(call)
                self._release(call)
        return len(ended)

    def _settle_or_fail(self, call: Future[int]) -> None:
        message = self._in_flight[call]
        try:
            with transaction.atomic():
                self._settle(message, call)
        except (OperationalError, InterfaceError):
            raise  # It stays in flight, and is settled when the database is back.
        except Exception:
            log.exception("Message %s could not be settled", message.pk)
            settle(message, State.FAILED)

    def _release(self, *calls: Future[int]) -> None:
        for call in calls:
            del self._in_flight[call]
            self._pacer.note_end()

    def _settle(self, message: Message, call: Future[int]) -> None:
        error = call.exception()
        if error is None:
            settle(message, State.SENT, telegram_id=call.result())
            if time.monotonic() - self._last_beat > BEAT_SECONDS:
                self._last_beat = time.monotonic()
                beat("sent")
            return
        if isinstance(error, RetryAfter) and message.chat_id > 0:
            # Telegram does not say which limit it was, and pressing on risks a ban.
            until = clock.now() + timedelta(seconds=seconds_asked_for(error))
            self._paused_until = max(until, self._paused_until or until)
        handle_failure(message, error)


def _claim(message: Message) -> bool:
    """False when it was cancelled meanwhile, or edits a message that never arrived."""
    row = Message.objects.filter(pk=message.pk, state=State.PENDING)
    if target := message.edits:
        if target.telegram_id is None:
            row.update(state=State.CANCELLED, content={})
            return False
        message.content["replaces"] = target.telegram_id
    message.attempts += 1
    return bool(row.update(state=State.SENDING, attempts=F("attempts") + 1))
