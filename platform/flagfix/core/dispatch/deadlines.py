"""Ends the offers and tasks whose time is up."""

from flagfix import clock
from flagfix.celery import for_each
from flagfix.core.dispatch.kinds import kind_of
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.tasks import carry_on, close_offer, close_task, lock_offer, lock_task, withdraw
from flagfix.core.outbox.models import State
from flagfix.lib.heartbeats.uptime import time_down

BATCH = 500


def expire_offers() -> None:
    if time_down():
        return
    overdue = Offer.objects.filter(state__in=Offer.LIVE, expires_at__lte=clock.now())
    for_each(overdue.order_by("expires_at")[:BATCH], _expire_offer)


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


def _expire_offer(offer: Offer) -> None:
    offer = lock_offer(offer)
    if offer.state not in Offer.LIVE or offer.expires_at > clock.now():
        return
    if offer.state == Offer.State.OFFERED and offer.message and offer.message.state != State.SENT:
        withdraw(offer, Offer.Withdrawal.LATE)  # Silence says nothing of somebody whom it never reached.
        return
    close_offer(offer, Offer.State.NO_SHOW if offer.accepted_at else Offer.State.SILENT)
    carry_on(offer)


def _withdraw_switched_off(offer: Offer) -> None:
    if (offer := lock_offer(offer)).state == Offer.State.OFFERED and not offer.task.campaign.active:
        withdraw(offer, Offer.Withdrawal.SWITCHED_OFF)


def _expire_task(task_id: int) -> None:
    task = lock_task(task_id)
    if task.is_open and task.deadline <= clock.now():
        close_task(task, Task.State.EXPIRED)
        kind_of(task).on_deadline(task)
