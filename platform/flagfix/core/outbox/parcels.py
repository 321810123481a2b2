"""Words a notice for its channel and its reader's language, just before it is sent."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from django.conf import settings
from django.template import TemplateDoesNotExist
from django.utils import translation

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
    if not notice.name:
        return Packed(parcel)
    if (wording := wording_of(notice)) is None:
        raise NoLongerTrue
    if target:
        wording.photo = target.photo  # An edit neither adds nor removes one.
    try:
        content = word(channel, wording, notice.person)
    except TemplateDoesNotExist as error:
        raise NotAccepted(f"{channel.label} has no template for {wording.template}") from error
    return Packed(replace(parcel, content=content, photo=wording.photo), wording.on_arrival)


def word(channel: Channel, wording: Wording, person: Person | None) -> Content:
    common = {"site_url": settings.SITE_URL, "site_name": settings.SITE_NAME, "person": person}
    with translation.override(wording.language or (person.language if person else settings.LANGUAGE_CODE)):
        return channel.word(replace(wording, context=common | wording.context))
