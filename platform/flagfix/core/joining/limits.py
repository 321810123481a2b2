"""Keeps forms that anybody may fill in from being used to flood a mailbox or a phone.

They count the same for an address that we know as for one that we do not, so they reveal neither.
"""

from datetime import timedelta

from django.db import transaction
from django.utils.translation import gettext as _

from flagfix.core.outbox.channels import EMAIL
from flagfix.lib.emails import mailbox_of
from flagfix.lib.errors import Refused
from flagfix.lib.limits.counting import TooMany, count

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
TO_A_MAILBOX, TO_A_PHONE = {HOUR: 5, DAY: 10}, {HOUR: 3, DAY: 5}
FROM_A_NETWORK_AN_HOUR = 100  # A whole meeting may join over one hall's wi-fi.
DOUBLE_SUBMIT = timedelta(seconds=30)
GUESSES = {timedelta(minutes=15): 5, DAY: 20}


@transaction.atomic
def may_write_to(channel: str, address: str, network: str, request: str) -> bool:
    """Counts one message. False if the same `request` has only just been made. Refuses past a limit."""
    try:
        count(f"just asked:{address}:{request}", 1, DOUBLE_SUBMIT)
    except TooMany:
        return False
    count(f"asking from:{network}", FROM_A_NETWORK_AN_HOUR, HOUR)
    reader, limits = (mailbox_of(address), TO_A_MAILBOX) if channel == EMAIL else (address, TO_A_PHONE)
    try:
        _count_each(f"asked for:{reader}", limits)
    except TooMany as refusal:
        words = _(
            "That address has been given here several times already. Use the last message, or try later."
        )
        raise Refused(refusal.code, words) from refusal
    return True


@transaction.atomic
def count_guess(target: str) -> None:
    """Call it outside the transaction that checks the code, or a wrong guess would be rolled back."""
    _count_each(f"guesses at:{target}", GUESSES)


def _count_each(key: str, limits: dict[timedelta, int]) -> None:
    for period, limit in limits.items():
        count(f"{key}:{period}", limit, period)
