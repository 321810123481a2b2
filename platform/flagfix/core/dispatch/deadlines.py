"""Ends the offers and tasks whose time is up, and the offers that cannot be delivered."""

from datetime import timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet

from assign import rules
from flagfix import clock
from flagfix.celery import for_each
from flagfix.core.dispatch.kinds import kind_of
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.notices import send_anew
from flagfix.core.dispatch.resting import note_silence
from flagfix.core.dispatch.tasks import (
    carry_on,
    close_offer,
    close_task,
    lock_offer,
    lock_task,
    plan_next_wave,
    withdraw,
)
from flagfix.core.outbox.channels import TwoWayChannel, channels
from flagfix.core.outbox.models import State
from flagfix.core.people.models import Contact, Volunteer
from flagfix.lib.heartbeats.uptime import time_down

BATCH = 500
SILENCE_MEANS_NO_AFTER = timedelta(seconds=rules.SLOW_SILENCE)
TIME_TO_CATCH_UP = timedelta(minutes=10)


def give_up_undelivered() -> None:
    """Somebody else is asked, and nothing is learned about the volunteer.

    They keep a task whose instructions never arrived: they took it on their page or through the API, and
    can finish it there.
    """
    for_each(_undelivered()[:BATCH], _give_up)


def expire_offers() -> None:
    if time_down():
        return
    overdue = Offer.objects.filter(state__in=Offer.LIVE, expires_at__lte=clock.now())
    offers = list(overdue.order_by("expires_at")[:BATCH])
    for_each(offers, _expire_offer)
    # In transactions of their own: ending an offer may lock an account, and volunteers are locked first.
    asked = {each.volunteer_id for each in offers if each.counted and each.notice_id and not each.accepted_at}
    for_each(Volunteer.objects.filter(pk__in=asked), note_silence)


def stop_awaiting() -> None:
    """An offer by a slow channel stays open for long, and meanwhile others are asked too."""
    due = Offer.objects.filter(state=Offer.State.OFFERED, is_awaited=True, awaited_until__lte=clock.now())
    for_each(due[:BATCH], _stop_awaiting)


def open_delayed_tasks() -> None:
    now = clock.now()
    delayed = Task.objects.filter(due_at__lte=now, opens_at__lte=now)
    if delayed.exists() and not time_down():
        delayed.update(opens_at=None)


def withdraw_switched_off() -> None:
    """Surveys and rounds take back their own offers, in `places.cycles`."""
    unanswered = Offer.objects.filter(state=Offer.State.OFFERED, task__problem__isnull=False)
    for_each(unanswered.filter(task__campaign__active=False)[:BATCH], _withdraw_switched_off)


def expire_tasks() -> None:
    if time_down():
        return
    overdue = Task.objects.filter(state=Task.State.OPEN, deadline__lte=clock.now())
    for_each(overdue.order_by("deadline").values_list("pk", flat=True)[:BATCH], _expire_task)


def _undelivered() -> QuerySet[Offer]:
    lost = Contact.objects.filter(
        channel=OuterRef("notice__channel"), address=OuterRef("notice__address"), working=False
    )
    never_arrived = Q(state=Offer.State.OFFERED, notice__state=State.FAILED)
    out_of_reach = Q(Exists(lost), notice__state=State.SENT)
    return Offer.objects.filter(never_arrived | out_of_reach, state__in=Offer.LIVE)


def _give_up(offer: Offer) -> None:
    offer = lock_offer(offer)
    if not (offer.notice and offer.volunteer and _undelivered().filter(pk=offer.pk).exists()):
        return
    if offer.notice.state == State.SENT and offer.volunteer.person.reachable:
        send_anew(offer)  # It goes to their next contact.
    else:
        close_offer(offer, Offer.State.UNDELIVERABLE)
        carry_on(offer)


def _stop_awaiting(offer: Offer) -> None:
    offer = lock_offer(offer)
    Offer.objects.filter(pk=offer.pk).update(is_awaited=False)
    plan_next_wave(offer.task)


def _expire_offer(offer: Offer) -> None:
    offer = lock_offer(offer)
    if offer.state not in Offer.LIVE or offer.expires_at > clock.now():
        return
    notice = offer.notice
    channel = channels()[notice.channel] if notice else None
    is_unheard = isinstance(channel, TwoWayChannel) and channel.is_deaf()
    if offer.state == Offer.State.OFFERED and notice and (is_unheard or notice.state != State.SENT):
        withdraw(offer, Offer.Withdrawal.LATE)  # Silence says nothing of somebody who could not answer.
    elif is_unheard:
        Offer.objects.filter(pk=offer.pk).update(expires_at=clock.now() + TIME_TO_CATCH_UP)
    else:
        close_offer(offer, Offer.State.NO_SHOW if offer.accepted_at else Offer.State.SILENT)
        if channel and channel.answers_awaited and not (offer.accepted_at or _has_stopped_answering(offer)):
            Offer.objects.filter(pk=offer.pk).update(to_learn=False)
        carry_on(offer)


def _has_stopped_answering(offer: Offer) -> bool:
    """An unread email is no refusal. A week in which every offer went unanswered is."""
    theirs = Offer.objects.filter(volunteer=offer.volunteer_id)
    answered = theirs.filter(Q(accepted_at__isnull=False) | Q(state=Offer.State.DECLINED))
    last_answered = answered.order_by("-created_at").values_list("created_at", flat=True).first()
    silences = theirs.filter(state=Offer.State.SILENT, closed_at__lte=clock.now() - SILENCE_MEANS_NO_AFTER)
    return (silences.filter(created_at__gt=last_answered) if last_answered else silences).exists()


def _withdraw_switched_off(offer: Offer) -> None:
    if (offer := lock_offer(offer)).state == Offer.State.OFFERED and not offer.task.campaign.active:
        withdraw(offer, Offer.Withdrawal.SWITCHED_OFF)


def _expire_task(task_id: int) -> None:
    task = lock_task(task_id)
    if task.is_open and task.deadline <= clock.now():
        close_task(task, Task.State.EXPIRED)
        kind_of(task).on_deadline(task)
