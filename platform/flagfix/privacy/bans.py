"""A ban outlives /forget, as a hash of the Telegram id and nothing else."""

from datetime import timedelta

from flagfix.limits import counting
from flagfix.people.models import Person

REMEMBERED_FOR = timedelta(days=365)


def remember_ban(person: Person) -> None:
    counting.forget(_key(person.telegram_id))
    if person.banned:
        counting.count(_key(person.telegram_id), 1, REMEMBERED_FOR)


def was_banned(telegram_id: int) -> bool:
    return counting.counted(_key(telegram_id)) > 0


def _key(telegram_id: int) -> str:
    return f"banned:{telegram_id}"
