"""Words a notice for its channel and its reader's language, just before it is sent."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from django.conf import settings
from django.template import TemplateDoesNotExist
from django.utils import translation

from flagfix.core.outbox.availability import spend
from flagfix.core.outbox.channels import Channel, Content, NotAccepted, Parcel
from flagfix.core.outbox.models import Notice, Priority
from flagfix.core.outbox.topics import Wording, wording_of
from flagfix.core.people.models import Person


class NoLongerTrue(Exception):
    """The notice is dropped."""


class Packed(NamedTuple):
    parcel: Parcel
    on_arrival: Callable[[], object] | None = None


def pack(notice: Notice, channel: Channel) -> Packed:
    target = notice.edits if channel.can_edit else None
    if target and not target.receipt:
        raise NoLongerTrue  # What it edits never arrived.
    parcel = Parcel(
        notice.address,
        notice.content,
        photo=(target or notice).photo,
        is_reply=notice.priority == Priority.REPLY,
        replaces=target.receipt if target else str(notice.content.get("replaces", "")),
    )
    wording = wording_of(notice) if notice.name else None
    if wording:
        if target:
            wording.photo = target.photo  # An edit neither adds nor removes one.
        parcel = replace(parcel, content=_content(channel, wording, notice), photo=wording.photo)
    if notice.name and not (wording and (parcel.content or target)):
        raise NoLongerTrue
    with translation.override(_language(wording, notice.person)):
        parcel = channel.prepare(parcel, notice, wording)
    spend(channel, parcel.cost)
    return Packed(parcel, wording.on_arrival if wording else None)


def word(channel: Channel, wording: Wording, person: Person | None) -> Content:
    common = {
        "site_url": settings.SITE_URL,
        "site_name": settings.SITE_NAME,
        "person": person,
        "link": wording.link,
    }
    with translation.override(_language(wording, person)):
        return channel.word(replace(wording, context=common | wording.context))


def _content(channel: Channel, wording: Wording, notice: Notice) -> Content:
    try:
        return word(
            channel, replace(wording, context={"to": notice.address} | wording.context), notice.person
        )
    except TemplateDoesNotExist as error:
        raise NotAccepted(f"{channel.label} has no template for {wording.template}") from error


def _language(wording: Wording | None, person: Person | None) -> str:
    return (wording and wording.language) or (person.language if person else settings.LANGUAGE_CODE)
