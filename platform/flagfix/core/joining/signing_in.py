"""Signing in without a password, by a link or a code that is sent to one of the person's addresses."""

from django.db import transaction

from flagfix.core.joining import proofs
from flagfix.core.joining.invitations import queue_invitation
from flagfix.core.joining.limits import count_guess, may_write_to
from flagfix.core.joining.newcomers import is_only_listed
from flagfix.core.people.contacts import lock_contact
from flagfix.core.people.models import Person
from flagfix.core.privacy.models import Proof


@transaction.atomic
def ask_to_sign_in(channel: str, address: str, *, language: str, network: str) -> None:
    """Somebody who is only invited gets their invitation again. An unknown address gets nothing."""
    if not may_write_to(channel, address, network, "sign in") or not (
        contact := lock_contact(channel, address)
    ):
        return
    person = contact.person
    invitation = person.invitations.filter(accepted_at=None).last()
    if contact.confirmed:
        proofs.send_proof(person, Proof.Purpose.SIGN_IN, channel, address, language)
    elif invitation and contact.working and not is_only_listed(contact):
        queue_invitation(invitation, contact, "invite" if invitation.by_staff else "confirm", language)


def person_with_code(channel: str, address: str, typed: str) -> Person:
    count_guess(address)
    sent_there = proofs.live_proofs().filter(purpose=Proof.Purpose.SIGN_IN, channel=channel, address=address)
    if person := let_in(proofs.proof_with_code(sent_there, typed), by_code=True):
        return person
    raise proofs.wrong_code()


@transaction.atomic
def let_in(proof: Proof, *, by_code: bool) -> Person | None:
    """None if the proof has been used, or its address is no longer theirs."""
    contact = lock_contact(proof.channel, proof.address)
    if not (contact and contact.person_id == proof.person_id and proofs.use_up(proof, by_code=by_code)):
        return None
    return contact.person
