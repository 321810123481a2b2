"""The ways to reach a volunteer: adding, ordering and removing them."""

from collections.abc import Callable
from typing import Any

from django.db import transaction
from django.http import HttpResponse
from django.utils.translation import gettext as _

from flagfix.core.dispatch.volunteers import regain_contact, remove_contact
from flagfix.core.joining import linking, proofs
from flagfix.core.outbox.channels import (
    EMAIL,
    SMS,
    channels,
    chat_links,
    has_mail_server,
    names_set_up,
    read_typed_address,
)
from flagfix.core.people.contacts import lock_person, put_first
from flagfix.core.people.models import Contact, Person
from flagfix.core.privacy.models import Proof
from flagfix.lib.errors import Refused
from flagfix.lib.limits.addresses import client_address
from flagfix.lib.text import clean_text
from flagfix.web.me.access import OUT_OF_DATE, Me, volunteer_view

CONTACTS = "/me/contacts/"


@volunteer_view("GET", "HEAD", "POST")
def contacts(me: Me) -> HttpResponse:
    """A POST adds the address in `email`, which may also be a phone number."""
    if me.request.method != "POST":
        return _show(me)
    typed = clean_text(me.request.POST.get("email", ""))[:300]
    try:
        linking.ask_to_add(me.person, *read_typed_address(typed), client_address(me.request))
    except Refused as refusal:
        return _show(me, typed=typed, news={"words": str(refusal), "is_bad": True})
    return me.go(CONTACTS + "#code")


@volunteer_view("POST")
def take_code(me: Me) -> HttpResponse:
    """Joining two accounts cannot be undone, so it shows both and asks first."""
    code = me.request.POST.get("code", "")
    try:
        proof = linking.proof_typed_by(me.person, code)
        other = linking.other_account(me.person, proof)
        if other and "join" not in me.request.POST:
            return me.show(
                "joining", code=code, accounts=[(each, _listed(each)) for each in (me.person, other)]
            )
        linking.add_proven(me.person, proof, may_join=bool(other))
    except Refused as refusal:
        return me.go(CONTACTS, str(refusal), is_bad=True)
    return me.go(CONTACTS, _("The two accounts are now one.") if other else _("Your contacts are saved."))


@volunteer_view("POST")
def change(me: Me, contact_id: int) -> HttpResponse:
    try:
        with transaction.atomic():
            lock_person(me.person.pk)
            contact = me.person.contacts.filter(pk=contact_id).first()
            action = ACTIONS.get(me.request.POST.get("action", ""))
            if contact is None or action is None:
                raise Refused("stale", OUT_OF_DATE)
            action(contact)
    except Refused as refusal:
        return me.go(CONTACTS, str(refusal), is_bad=True)
    return me.go(CONTACTS, _("Your contacts are saved."))


def _start_again(contact: Contact) -> None:
    if contact.confirmed and contact.channel == EMAIL:
        regain_contact(contact)


def _remove(contact: Contact) -> None:
    others = contact.person.contacts.filter(confirmed=True).exclude(pk=contact.pk)
    if not any(channels()[each.channel].signs_in for each in others):
        raise Refused(
            "last", _("You need this contact to sign in. Add another first, or erase your account.")
        )
    remove_contact(contact)


ACTIONS: dict[str, Callable[[Contact], None]] = {
    "first": put_first,
    "start": _start_again,
    "remove": _remove,
}


def _show(me: Me, **context: Any) -> HttpResponse:
    listed, set_up = _listed(me.person), names_set_up()
    waiting = proofs.live_proofs().filter(person=me.person, purpose=Proof.Purpose.ADD, link_used=False)
    return me.show(
        "contacts",
        contacts=listed,
        first=next((each for each, *_names in listed if each.is_usable and each.channel in set_up), None),
        waiting=sorted(set(waiting.values_list("address", flat=True))),
        chats=chat_links("link"),
        can_text=SMS in set_up,
        has_mail=has_mail_server(),
        **context,
    )


def _listed(person: Person) -> list[tuple[Contact, object, str]]:
    """Each contact with its channel's label, and what its owner knows it by."""
    each_with_channel = ((contact, channels()[contact.channel]) for contact in person.contacts.all())
    return [(contact, channel.label, channel.show_address(contact)) for contact, channel in each_with_channel]
