"""What follows when WhatsApp takes a message, and reports later that it failed."""

import logging
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from bots.dialogue.chat import TooEarly
from bots.dialogue.incoming import Aside
from bots.whatsapp import codes
from bots.whatsapp.accounts import CHANNEL, account_at, close_window
from bots.whatsapp.inbox import digest
from flagfix import clock
from flagfix.core.outbox.models import Notice, State
from flagfix.core.outbox.settling import FEWEST_TRIES, note_undelivered
from flagfix.core.people.contacts import lock_contact

log = logging.getLogger(__name__)

WORTH_ANOTHER_TRY = {codes.WINDOW_CLOSED, codes.TOO_FAST_FOR_ONE, *codes.TOO_FAST, *codes.PASSING}
PAUSE = timedelta(seconds=10)


def read_failure(status: dict[str, Any], address: str, failed_at: datetime) -> Aside:
    receipt, error = digest(status["id"]), (status.get("errors") or [{}])[0]
    theirs = Notice.objects.filter(channel=CHANNEL, address=address)
    # A status can overtake the answer to the call that sent its message.
    if theirs.filter(state=State.SENDING).exists() and not theirs.filter(receipt=receipt).exists():
        raise TooEarly
    return Aside(partial(_note_failure, address, receipt, error.get("code"), error.get("title"), failed_at))


def _note_failure(address: str, receipt: str, code: int | None, title: str | None, at: datetime) -> None:
    lock_contact(CHANNEL, address)
    sent = Notice.objects.filter(channel=CHANNEL, address=address, receipt=receipt, state=State.SENT)
    if (notice := sent.first()) is None:
        return
    reason = f"WhatsApp reported error {code}: {title}"
    log.warning("Notice %s did not arrive. %s", notice.pk, reason)
    if code == codes.WINDOW_CLOSED:
        close_window(address, at)
    account = account_at(address)
    about = dict(account.last_notices).get(notice.pk) if account else None
    if code in WORTH_ANOTHER_TRY and about is not None and notice.attempts < FEWEST_TRIES:
        due_at = clock.now() + (timedelta() if code == codes.WINDOW_CLOSED else PAUSE)
        sent.update(state=State.PENDING, about=about, receipt="", due_at=due_at)
        return
    has_written_since = bool(account and account.wrote_at and account.wrote_at > at)
    for_good = code == codes.UNDELIVERABLE and not has_written_since
    note_undelivered(CHANNEL, address, receipt, reason, for_good=for_good)
