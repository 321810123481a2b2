"""What a volunteer does with an offer. Each function checks the offer afresh, under its task's lock."""

from datetime import timedelta

from django.db import transaction
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from flagfix import clock
from flagfix.core.dispatch.kinds import kind_of
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.presence import PRESENT_WITHIN_KM, check_presence
from flagfix.core.dispatch.tasks import carry_on, close_offer, lock_offer, plan_next_wave, withdraw_offers
from flagfix.core.outbox.models import Message, Priority
from flagfix.core.people.models import Person, Volunteer
from flagfix.core.people.standing import in_good_standing, not_stopped
from flagfix.core.rewards import ledger
from flagfix.geo.visits import record_visit
from flagfix.lib.errors import Refused

NO_LONGER_NEEDED: StrOrPromise = Offer.Withdrawal.NOT_NEEDED.label
WRONG_ANSWER = _("That answer does not fit this task. See /tasks.")


def own_offer(person: Person, offer_id: int) -> Offer:
    """The one way to get an offer on somebody's say-so."""
    offer = Offer.objects.filter(pk=offer_id, volunteer=person.pk).first()
    if offer is None:
        raise Refused("not_yours", _("That offer is not yours. See /tasks for your own."))
    return offer


@transaction.atomic
def accept(offer: Offer) -> Offer:
    offer = _lock_single(offer, Offer.State.OFFERED)
    if not offer.task.campaign.active:
        raise Refused("stale", Offer.Withdrawal.SWITCHED_OFF.label)
    check_standing(offer.task, offer.volunteer)
    take_place(offer)
    return offer


@transaction.atomic
def decline(offer: Offer, reason: str = "") -> Offer:
    offer = _lock_single(offer, Offer.State.OFFERED)
    offer.decline_reason = reason
    close_offer(offer, Offer.State.DECLINED)
    carry_on(offer)
    return offer


@transaction.atomic
def explain_decline(offer: Offer, reason: str) -> None:
    offer = lock_in_state(offer, Offer.State.DECLINED)
    if not offer.decline_reason:
        offer.decline_reason = Offer.DeclineReason(reason)
        offer.save(update_fields=["decline_reason"])
        kind_of(offer.task).restate(offer, Priority.REPLY)


@transaction.atomic
def give_back(offer: Offer) -> Offer:
    offer = _lock_single(offer, Offer.State.ACCEPTED)
    close_offer(offer, Offer.State.GIVEN_BACK)
    carry_on(offer)
    return offer


@transaction.atomic
def repeat_offer(offer: Offer) -> None:
    """Sends a live offer again, to the foot of the chat."""
    offer = lock_offer(offer)
    if offer.state in Offer.LIVE:
        kind_of(offer.task).replace(offer)
    if offer.state == Offer.State.ACCEPTED:
        kind_of(offer.task).instruct(offer)
    elif offer.state == Offer.State.OFFERED:
        carried = offer.message.offers.all() if offer.message else Offer.objects.filter(pk=offer.pk)
        message = kind_of(offer.task).offer_message(offer)
        message.priority = Priority.REPLY
        message.save()
        carried.update(message=message)


def give_up_on(message: Message) -> None:
    """The message could not be delivered, so somebody else is asked."""
    for offer in message.offers.filter(state=Offer.State.OFFERED):
        with transaction.atomic():
            offer = lock_offer(offer)
            if offer.state == Offer.State.OFFERED:
                close_offer(offer, Offer.State.UNDELIVERABLE)
                carry_on(offer)


def finish(offer: Offer, answer: str, *, earn: bool = True) -> None:
    """The caller has `lock_for_answer`'s copy, and decides what follows for the task."""
    assert offer.volunteer
    offer.answer = answer
    if earn and offer.reward:
        ledger.earn(offer.pk)  # First, so that its message can say so.
    close_offer(offer, Offer.State.DONE)
    record_visit(offer.volunteer.visitor, offer.task.cell)


def lock_for_answer(offer: Offer, *kinds: str, present_within_km: float = PRESENT_WITHIN_KM) -> Offer:
    offer = lock_in_state(offer, Offer.State.ACCEPTED)
    task = offer.task
    if task.kind not in kinds:
        raise Refused("wrong_answer", WRONG_ANSWER)
    check_standing(task, offer.volunteer)
    if task.campaign.require_presence:
        assert offer.volunteer
        check_presence(offer.volunteer, task, present_within_km)
    return offer


def lock_in_state(offer: Offer, state: str) -> Offer:
    offer = lock_offer(offer)
    if offer.state == state:
        return offer
    reasons: dict[str, StrOrPromise] = {
        Offer.State.OFFERED: _("Accept the offer first."),
        Offer.State.ACCEPTED: _("You have already accepted this. See /tasks."),
        Offer.State.DONE: _("You have already done this. Thank you!"),
        Offer.State.WITHDRAWN: offer.get_withdrawal_display(),
    }
    raise Refused("stale", reasons.get(offer.state, _("This offer has ended. See /nearby for open tasks.")))


def check_standing(task: Task, volunteer: Volunteer | None) -> None:
    if volunteer and in_good_standing(task.campaign).filter(pk=volunteer.pk).exists():
        return
    if volunteer and not_stopped(task.campaign).filter(pk=volunteer.pk).exists():
        raise Refused("not_allowed", _("Staff need to approve you before you can take this."))
    raise Refused("not_allowed", Offer.Withdrawal.STOPPED.label)


def take_place(offer: Offer) -> None:
    """The constraint `one_taker_per_place` stands behind the task's lock."""
    task, now = offer.task, clock.now()
    taken = set(task.offers.filter(state__in=Offer.HOLDING_A_PLACE).values_list("place", flat=True))
    if len(taken) >= task.places or not task.is_open:
        raise Refused("stale", NO_LONGER_NEEDED)
    offer.place = min(set(range(task.places)) - taken)
    offer.state, offer.accepted_at = Offer.State.ACCEPTED, now
    offer.expires_at = now + timedelta(hours=task.campaign.work_hours)
    offer.first_message, offer.message = offer.message, None  # The instructions take its place.
    offer.save()
    if task.problem_id and task.deadline < offer.expires_at:
        task.deadline = offer.expires_at  # Work that has begun is not cut short.
        task.save(update_fields=["deadline"])
    if len(taken) + 1 == task.places:
        withdraw_offers(task, [Offer.State.OFFERED])
    plan_next_wave(task)
    kind = kind_of(task)
    kind.restate(offer, Priority.REPLY)
    kind.instruct(offer)
    kind.on_accepted(offer)


def _lock_single(offer: Offer, state: str) -> Offer:
    offer = lock_in_state(offer, state)
    if kind_of(offer.task).comes_in_groups:
        raise Refused("wrong_answer", WRONG_ANSWER)
    return offer
