"""What each of Telegram's refusals means for the message that drew it."""

import logging
from datetime import timedelta

from telegram.error import BadRequest, ChatMigrated, Forbidden, RetryAfter, TelegramError

from bots.telegram.groups import move_group
from flagfix import clock
from flagfix.core.dispatch.responses import give_up_on
from flagfix.core.dispatch.volunteers import set_reachable
from flagfix.core.outbox.compose import plain
from flagfix.core.outbox.models import Message, Priority, State
from flagfix.core.people.models import Person

log = logging.getLogger(__name__)

LONGEST_WAIT = 60
MOST_OWN_FAULTS = 5  # About a quarter of a minute.
GIVE_UP_AFTER = timedelta(days=3)


def settle(message: Message, state: str, **fields: object) -> None:
    row = Message.objects.filter(pk=message.pk)
    if message.person_id is None and message.chat_id > 0:
        row.delete()  # The goodbye to somebody who was erased.
    else:
        row.update(state=state, content={}, **fields)


def seconds_asked_for(error: RetryAfter) -> float:
    wait = error.retry_after
    return wait.total_seconds() if isinstance(wait, timedelta) else wait


def handle_failure(message: Message, error: BaseException) -> None:
    # BadRequest is a kind of NetworkError to PTB, so it has to be told apart first.
    if isinstance(error, RetryAfter):
        _retry(message, seconds_asked_for(error))
    elif isinstance(error, ChatMigrated):
        move_group(message.chat_id, error.new_chat_id)
        _retry(message, 0, chat_id=error.new_chat_id)
    elif isinstance(error, Forbidden) or (
        isinstance(error, BadRequest) and "chat not found" in str(error).lower()
    ):
        _chat_is_closed(message, error)
    elif isinstance(error, BadRequest):
        _bad_request(message, error)
    elif not isinstance(error, TelegramError) and message.attempts >= MOST_OWN_FAULTS:
        _own_fault(message, error)
    elif clock.now() - message.created_at > GIVE_UP_AFTER:
        _fail(message, error)
    else:
        log.warning("Message %s will be tried again: %s", message.pk, error)
        _retry(message, min(2 ** min(message.attempts - 1, 10), LONGEST_WAIT))


def _bad_request(message: Message, error: BadRequest) -> None:
    said, content = error.message.lower(), message.content
    if "not modified" in said:
        settle(message, State.SENT, telegram_id=content.get("replaces"))
    elif "parse entities" in said and not content.get("plain"):
        log.error("Message %s has bad markup, and goes as plain text: %s", message.pk, error)
        _retry(message, 0, content=content | {"text": plain(content["text"]), "plain": True})
    elif message.photo and ("replaces" not in content or "no caption" in said) and "too long" not in said:
        _retry(message, 0, photo="")
    elif "replaces" in content and "text" in content and message.priority == Priority.REPLY:
        anew = {key: value for key, value in content.items() if key != "replaces"}
        _retry(message, 0, content=anew, edits=None, photo="")
    else:
        _fail(message, error)


def _own_fault(message: Message, error: BaseException) -> None:
    """Such as a photo store that is down, which must not hold the chat up for days."""
    if message.photo:
        log.error("Message %s goes without its photo: %s", message.pk, error)
        _retry(message, 0, photo="")
    else:
        _fail(message, error)


def _chat_is_closed(message: Message, error: BaseException) -> None:
    for person in Person.objects.select_for_update(no_key=True).filter(pk=message.person_id or 0):
        set_reachable(person, False)
    for unsent in [message, *Message.objects.filter(chat_id=message.chat_id, state=State.PENDING)]:
        settle(unsent, State.FAILED, error=str(error)[:200])


def _fail(message: Message, error: BaseException) -> None:
    log.warning("Message %s was not delivered: %s", message.pk, error)
    give_up_on(message)
    settle(message, State.FAILED, error=str(error)[:200])


def _retry(message: Message, seconds: float, **fields: object) -> None:
    due_at = clock.now() + timedelta(seconds=seconds)
    Message.objects.filter(pk=message.pk).update(state=State.PENDING, due_at=due_at, **fields)
