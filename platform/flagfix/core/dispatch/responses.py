"""What a volunteer does with an offer. Each function checks the offer afresh, under its task's lock."""

from datetime import timedelta

from django.db import transaction
from django.utils.translation import gettext_lazy as _

from flagfix import clock
from flagfix.core.dispatch.aliases import with_same_mailbox
from flagfix.core.dispatch.kinds import kind_of
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.notices import restate, send_anew
from flagfix.core.dispatch.presence import PRESENT_WITHIN_KM, check_presence
from flagfix.core.dispatch.tasks import (
    bar,
    carry_on,
    close_offer,
    lock_offer,
    plan_next_wave,
    withdraw_offers,
)
from flagfix.core.outbox.models import Priority
from flagfix.core.people.models import Person, Volunteer
from flagfix.core.people.standing import in_good_standing, not_stopped
from flagfix.core.rewards import ledger
from flagfix.geo.visits import record_visit
from flagfix.lib.errors import Refused


def no_longer_needed() -> Refused:
    return Refused("stale", Offer.Withdrawal.NOT_NEEDED.label, see="nearby")


def wrong_answer() -> Refused:
    return Refused("wrong_answer", _("That answer does not fit this task."), see="tasks")


def ended() -> Refused:
    return Refused("stale", _("This offer has ended."), see="nearby")


def wrong_state(offer: Offer) -> Refused:
    """Says how the offer stands, to somebody who took it to be otherwise."""
    if offer.state == Offer.State.OFFERED:
        return Refused("stale", _("Accept the offer first."))
    if offer.state == Offer.State.ACCEPTED:
        return Refused("stale", _("You have already accepted this."), see="tasks")
    if offer.state == Offer.State.DONE:
        return Refused("stale", _("You have already done this. Thank you!"))
    if offer.state == Offer.State.WITHDRAWN:
        return Refused("stale", offer.get_withdrawal_display()) if offer.withdrawal else no_longer_needed()
    return ended()


def own_offer(person: Person, offer_id: int) -> Offer:
    """An offer that somebody names by its id, if it is theirs."""
    offer = Offer.objects.filter(pk=offer_id, volunteer=person.pk).first()
    if offer is None:
        raise Refused("not_yours", _("That offer is not yours."), see="tasks")
    return offer


@transaction.atomic
def accept(offer: Offer) -> Offer:
    offer = _lock_single(offer, Offer.State.OFFERED)
    if not offer.task.campaign.active:
        raise Refused("stale", Offer.Withdrawal.SWITCHED_OFF.label)
    check_standing(offer.task, offer.volunteer)
    take_slot(offer)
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
        restate(offer, Priority.REPLY)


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
        send_anew(offer)


def finish(offer: Offer, answer: str, *, earn: bool = True) -> None:
    """The caller has `lock_for_answer`'s copy, and decides what follows for the task."""
    assert offer.volunteer
    offer.answer = answer
    if earn and offer.reward:
        ledger.earn(offer.pk)
    close_offer(offer, Offer.State.DONE)
    record_visit(offer.volunteer.visitor, offer.task.cell)


def lock_for_answer(offer: Offer, *kinds: str, present_within_km: float = PRESENT_WITHIN_KM) -> Offer:
    offer = lock_in_state(offer, Offer.State.ACCEPTED)
    task = offer.task
    if task.kind not in kinds:
        raise wrong_answer()
    check_standing(task, offer.volunteer)
    if task.campaign.require_presence:
        assert offer.volunteer
        check_presence(offer.volunteer, task, present_within_km)
    return offer


def lock_in_state(offer: Offer, state: str) -> Offer:
    offer = lock_offer(offer)
    if offer.state != state:
        raise wrong_state(offer)
    return offer


def check_standing(task: Task, volunteer: Volunteer | None) -> None:
    if volunteer and in_good_standing(task.campaign).filter(pk=volunteer.pk).exists():
        return
    if volunteer and not_stopped(task.campaign).filter(pk=volunteer.pk).exists():
        raise Refused("not_allowed", _("Staff need to approve you before you can take this."))
    raise Refused("not_allowed", Offer.Withdrawal.STOPPED.label)


def take_slot(offer: Offer) -> None:
    """The constraint `one_taker_per_slot` stands behind the task's lock."""
    task, now = offer.task, clock.now()
    taken = set(task.offers.filter(state__in=Offer.HOLDING_A_SLOT).values_list("slot", flat=True))
    if len(taken) >= task.slots or not task.is_open:
        raise no_longer_needed()
    offer.slot = min(set(range(task.slots)) - taken)
    offer.state, offer.accepted_at = Offer.State.ACCEPTED, now
    offer.expires_at = now + timedelta(hours=task.campaign.work_hours)
    offer.first_notice, offer.notice = offer.notice, None  # The instructions replace it.
    offer.save()
    if task.problem_id and task.deadline < offer.expires_at:
        task.deadline = offer.expires_at  # Work that has begun is not cut short.
        task.save(update_fields=["deadline"])
    if len(taken) + 1 == task.slots:
        withdraw_offers(task, [Offer.State.OFFERED])
    elif offer.reward and (aliases := with_same_mailbox([offer.volunteer_id]) - {offer.volunteer_id}):
        bar(task, aliases)  # Or one mailbox could take several of its slots, and be paid for each.
    plan_next_wave(task)
    send_anew(offer)
    kind_of(task).on_accepted(offer)


def _lock_single(offer: Offer, state: str) -> Offer:
    offer = lock_in_state(offer, state)
    if offer.group:  # Its own app's functions take or refuse the whole group.
        raise wrong_answer()
    return offer
