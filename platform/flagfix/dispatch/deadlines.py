"""Ends the offers and tasks whose time is up."""

from flagfix import clock
from flagfix.celery import for_each
from flagfix.dispatch.kinds import kind_of
from flagfix.dispatch.models import Offer, Task
from flagfix.dispatch.tasks import carry_on, close_offer, close_task, lock_offer, lock_task
from flagfix.outbox.models import State

BATCH = 500


def expire_offers() -> None:
    overdue = Offer.objects.filter(state__in=Offer.LIVE, expires_at__lte=clock.now())
    for_each(overdue.order_by("expires_at")[:BATCH], _expire_offer)


def expire_tasks() -> None:
    overdue = Task.objects.filter(state=Task.State.OPEN, deadline__lte=clock.now())
    for_each(overdue.order_by("deadline").values_list("pk", flat=True)[:BATCH], _expire_task)


def _expire_offer(offer: Offer) -> None:
    offer = lock_offer(offer)
    if offer.state not in Offer.LIVE or offer.expires_at > clock.now():
        return
    if offer.state == Offer.State.ACCEPTED:
        close_offer(offer, Offer.State.NO_SHOW)
    else:
        # Silence says nothing about somebody whom the offer never reached.
        arrived = offer.message is None or offer.message.state == State.SENT
        close_offer(offer, Offer.State.SILENT if arrived else Offer.State.WITHDRAWN)
    carry_on(offer)


def _expire_task(task_id: int) -> None:
    task = lock_task(task_id)
    if task.is_open and task.deadline <= clock.now():
        close_task(task, Task.State.EXPIRED)
        kind_of(task).on_deadline(task)
