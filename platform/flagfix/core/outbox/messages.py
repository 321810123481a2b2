"""Puts chat messages in the outbox, as part of the caller's transaction. The bot sends them."""

from typing import Any

from django.conf import settings

from flagfix.core.outbox.compose import render
from flagfix.core.outbox.models import UNSENT, Message, Priority, State
from flagfix.core.people.models import Person


def compose(
    person: Person, name: str, *, photo: str = "", priority: int = Priority.NOTICE, **context: Any
) -> Message:
    """An unsaved message in the person's language."""
    content = render(name, person.language, {"person": person, **context}, as_caption=bool(photo))
    return Message(chat_id=person.telegram_id, person=person, content=content, photo=photo, priority=priority)


def send(person: Person, name: str, **options: Any) -> Message | None:
    if not person.reachable:
        return None
    message = compose(person, name, **options)
    message.save()
    return message


def reply(person: Person, name: str, **options: Any) -> Message | None:
    return send(person, name, priority=Priority.REPLY, **options)


def send_place(person: Person, lat: float, lon: float) -> None:
    if not person.reachable:
        return
    content = {"location": [lat, lon]}
    Message.objects.create(
        chat_id=person.telegram_id, person=person, content=content, priority=Priority.REPLY
    )


def send_to_chat(chat_id: int, name: str, **context: Any) -> None:
    """For a staff group."""
    content = render(name, settings.LANGUAGE_CODE, context)
    Message.objects.create(chat_id=chat_id, content=content, priority=Priority.REPLY)


def edit(
    target: Message, person: Person, name: str, *, priority: int = Priority.OFFER, **context: Any
) -> None:
    if not person.reachable:
        return
    Message.objects.filter(edits=target, state=State.PENDING).update(state=State.CANCELLED, content={})
    if target.state in UNSENT:
        priority = max(priority, target.priority)  # An edit must not overtake its message.
    message = compose(person, name, photo=target.photo, priority=priority, **context)
    message.edits = target
    message.save()


def remove_buttons(target: Message) -> None:
    """For a message whose place a newer one is about to take."""
    Message.objects.create(
        chat_id=target.chat_id, person_id=target.person_id, edits=target, priority=Priority.REPLY
    )


def cancel(message: Message) -> bool:
    """Says whether the message was stopped in time."""
    waiting = Message.objects.filter(pk=message.pk, state=State.PENDING)
    return bool(waiting.update(state=State.CANCELLED, content={}))
