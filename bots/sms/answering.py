"""Does what a volunteer's text says, if it is plain which offer it means. Otherwise it asks."""

from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import Q

from bots.sms.words import BACK, CITY, FIXED, FREE, GONE, NO, THERE, YES, Reply
from flagfix import clock
from flagfix.core.dispatch import free_now, responses
from flagfix.core.dispatch.models import Offer, Task, one_of_each_group
from flagfix.core.dispatch.presence import NotPresent
from flagfix.core.outbox.channels import SMS
from flagfix.core.outbox.models import ONLY_HERE, Priority, State
from flagfix.core.outbox.notices import tell_at
from flagfix.core.people.models import Contact, Volunteer
from flagfix.lib.errors import Refused
from flagfix.lib.limits import counting
from flagfix.work.repairs import verdicts
from flagfix.work.repairs.work import answer_task
from flagfix.work.rounds import walking

# A text cannot be edited, so for this long after an offer ends a word with no number may still mean it.
MAY_BE_MEANT_FOR = timedelta(hours=12)
EXPLANATIONS_A_DAY = 6  # So that nobody, and no phone that answers by itself, can run up the bill.
REQUESTS_A_DAY = 10

Action = Callable[[Offer], object]


def _accept_route(offer: Offer) -> None:
    responses.repeat_offer(walking.accept_route(offer).live[0])  # A chat would edit the offer instead.


def _answers(**by_word: str) -> dict[str, Action]:
    return {word: partial(answer_task, answer=verdict) for word, verdict in by_word.items()}


_REPAIR: dict[str, Action] = {YES: responses.accept, NO: responses.decline, BACK: responses.give_back}
# YES and NO never answer a check, so that one which comes late or twice cannot.
ACTIONS: dict[str, dict[str, Action]] = {
    Task.Kind.VERIFY: _REPAIR | _answers(**{THERE: verdicts.THERE, GONE: verdicts.NOT_THERE}),
    Task.Kind.CONFIRM: _REPAIR | _answers(**{THERE: verdicts.STILL_THERE, FIXED: verdicts.LOOKS_GOOD}),
    Task.Kind.FIX: _REPAIR | _answers(**{FIXED: verdicts.FIXED, CITY: verdicts.NEEDS_CITY}),
    Task.Kind.VISIT: {YES: _accept_route, NO: walking.decline_route, BACK: walking.end_route},
}


def answer(contact: Contact, reply: Reply) -> None:
    if reply.word == FREE and (volunteer := Volunteer.objects.filter(pk=contact.person_id).first()):
        _offer_the_best(contact, volunteer)
        return
    offer = _offer_meant(contact, reply) if reply.word else None
    if offer is None:
        explain(contact, "unclear")
        return
    try:
        with transaction.atomic():
            _act(contact, offer, reply.word)
    except Refused as refusal:
        if isinstance(refusal, NotPresent) or refusal.code in ("photo_needed", "needs_page"):
            explain(contact, "use_page", offer=offer.pk)
        else:
            explain(contact, "refused", offer=offer.pk, why=str(refusal))


def explain(contact: Contact, wording: str, **about: Any) -> None:
    """Answers a text that changed nothing."""
    with suppress(counting.TooMany):
        counting.count(f"explained:{contact.address}", EXPLANATIONS_A_DAY, timedelta(days=1))
        _reply(contact, wording, **about)


def _offer_the_best(contact: Contact, volunteer: Volunteer) -> None:
    try:
        counting.count(f"free:{contact.address}", REQUESTS_A_DAY, timedelta(days=1))
        if offer := free_now.best_offer(volunteer):
            responses.repeat_offer(offer)
        else:
            _reply(contact, "refused", why=free_now.nothing_found(volunteer))
    except Refused as refusal:
        explain(contact, "refused", why=str(refusal))


def _act(contact: Contact, offer: Offer, word: str) -> None:
    action = ACTIONS.get(offer.task.kind, {}).get(word)
    if action is None and offer.task.problem_id:
        raise responses.wrong_answer()
    if action is None:
        is_live = offer.siblings().filter(state__in=Offer.LIVE).exists()
        raise Refused("needs_page", "") if is_live else responses.ended()
    if word != YES:  # Queued first, so that it comes before any offer that the answer leads to.
        _reply(contact, "passed_on" if word in (NO, BACK) else "thanks")
    action(offer)


def _reply(contact: Contact, wording: str, **about: Any) -> None:
    tell_at(contact, f"texts.{wording}", Priority.REPLY, **about, **{ONLY_HERE: True})


def _offer_meant(contact: Contact, reply: Reply) -> Offer | None:
    theirs = Offer.objects.filter(volunteer=contact.person_id).select_related(
        "task", "notice", "first_notice"
    )
    if reply.number is not None:
        return theirs.filter(pk=reply.number).first()
    recent = theirs.filter(Q(state__in=Offer.LIVE) | Q(closed_at__gt=clock.now() - MAY_BE_MEANT_FOR))
    if reply.word not in (YES, NO):
        recent = recent.exclude(accepted_at=None)
    # A text whose send failed may still have arrived. It leaves room for doubt, but is never the one meant.
    maybe_seen = one_of_each_group(each for each in recent if _states_of_texts(each, contact))
    if len(maybe_seen) == 1 and _states_of_texts(maybe_seen[0], contact) & {State.SENDING, State.SENT}:
        return maybe_seen[0]
    return None


def _states_of_texts(offer: Offer, contact: Contact) -> set[str]:
    """Of the texts about the offer that we have tried to send to this number."""
    notices = filter(None, (offer.notice, offer.first_notice))
    return {
        each.state
        for each in notices
        if each.attempts and (each.channel, each.address) == (SMS, contact.address)
    }
