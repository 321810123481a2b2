"""Deals with a text that somebody has sent us: once, and at no cost if they are a stranger."""

from datetime import timedelta

from django.db import transaction
from django.utils import translation

from bots.sms.answering import answer, explain
from bots.sms.words import START, STOP, YES, read_reply, twilio_confirms
from flagfix.core.dispatch.volunteers import change_preferences, regain_contact
from flagfix.core.joining import volunteering
from flagfix.core.outbox.channels import SMS
from flagfix.core.outbox.models import Priority
from flagfix.core.outbox.notices import answering, tell_at
from flagfix.core.outbox.settling import lose_address
from flagfix.core.people.contacts import lock_contact, update_contact
from flagfix.core.people.models import Contact, Invitation, Volunteer
from flagfix.lib.limits import counting

REMEMBERED_FOR = timedelta(days=7)


@transaction.atomic
def receive_text(sid: str, address: str, text: str, opt_out_type: str = "") -> None:
    """`opt_out_type` is what Twilio took the text for, if the account has opt-out words of its own."""
    contact = lock_contact(SMS, address)
    if contact is None or _is_repeat(sid):
        return
    reply, needs_confirming = read_reply(text), not (opt_out_type or twilio_confirms(text))
    if reply.word == STOP or opt_out_type == "STOP":
        lose_address(SMS, address, "They texted STOP.")
        if contact.working and needs_confirming:
            explain(contact, "stopped")
    elif not contact.working:
        if reply.word in (START, YES) or opt_out_type == "START":  # Twilio, too, starts again on YES.
            _start_again(contact)
            if needs_confirming:
                explain(contact, "started")
    elif contact.person.banned:
        pass
    elif reply.word == START:
        paused = Volunteer.objects.filter(pk=contact.person_id, paused=True)
        if contact.confirmed and (volunteer := paused.first()):
            change_preferences(volunteer, paused=False)
            explain(contact, "resumed")
    elif not contact.confirmed:
        if invitation := contact.person.invitations.filter(accepted_at=None).exclude(sent_at=None).last():
            _answer_invitation(contact, invitation, is_yes=reply.word == YES)
    else:
        with translation.override(contact.person.language), answering(contact):
            answer(contact, reply)


def _answer_invitation(contact: Contact, invitation: Invitation, *, is_yes: bool) -> None:
    """A basic phone opens no link, so YES joins, unless we would need to ask where they live."""
    person, place = contact.person, volunteering.suggested_place(invitation)
    was_sent_here = person.notices.filter(name__startswith="joining.", address=contact.address).exists()
    if not was_sent_here:
        return
    if is_yes and place and volunteering.accept(invitation, contact, invitation.name, place, person.language):
        tell_at(contact, "texts.welcome", Priority.REPLY, is_guess=invitation.lat is None)
    else:
        explain(contact, "use_page", invitation=invitation.pk)


def _is_repeat(sid: str) -> bool:
    try:
        counting.count(f"text:{sid}", 1, REMEMBERED_FOR)
    except counting.TooMany:
        return True
    return False


def _start_again(contact: Contact) -> None:
    """START does not confirm a number: anybody may have typed it in, or put it on a list."""
    if contact.confirmed:
        regain_contact(contact)
    else:
        update_contact(contact, working=True)
