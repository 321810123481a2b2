"""Offers that go out as one notice: a survey's question for several places, or a route's stops."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from django.db.models import QuerySet

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer, Task, one_of_each_group
from flagfix.core.dispatch.responses import wrong_answer
from flagfix.core.dispatch.tasks import withdraw
from flagfix.core.people.models import Person, Volunteer

STILL_THERE_FOR = timedelta(minutes=30)


@dataclass
class Group:
    """The offers that share a `group` key, in order. Any of them stands for all."""

    offers: list[Offer]

    @property
    def campaign(self) -> Campaign:
        return self.offers[0].task.campaign

    @property
    def volunteer(self) -> Volunteer:
        assert self.offers[0].volunteer
        return self.offers[0].volunteer

    @property
    def person(self) -> Person:
        return self.volunteer.person

    @property
    def live(self) -> list[Offer]:
        return self.having(*Offer.LIVE)

    @property
    def done(self) -> list[Offer]:
        return self.having(Offer.State.DONE)

    @property
    def expires_at(self) -> datetime:
        return min(offer.expires_at for offer in self.live or self.offers)

    @property
    def reward(self) -> Decimal:
        """What has been earned, and what still can be."""
        return sum((offer.reward for offer in self.having(*Offer.STANDING)), Decimal(0))

    def having(self, *states: str) -> list[Offer]:
        return [offer for offer in self.offers if offer.state in states]


def load_group(offer: Offer) -> list[Offer]:
    offers = list(offer.siblings().select_related("task__posting__place", "volunteer__person", "notice"))
    for each in offers:
        each.task.campaign = offer.task.campaign
    return offers


def lock_tasks(ids: Iterable[int]) -> dict[int, Task]:
    """In order of id, so that two holders of several never wait for each other."""
    tasks = Task.objects.filter(pk__in=list(ids)).order_by("pk").select_for_update(no_key=True)
    return {task.pk: task for task in tasks}


def lock_group(offer: Offer, kind: str, also: Iterable[int] = ()) -> list[Offer]:
    """Fresh copies, under their tasks' locks and those of the tasks in `also`."""
    offer = Offer.objects.select_related("task__campaign").get(pk=offer.pk)
    if offer.task.kind != kind or offer.volunteer_id is None:
        raise wrong_answer()
    lock_tasks([*offer.siblings().values_list("task", flat=True), *also])
    return load_group(offer)


def withdraw_groups(
    offers: QuerySet[Offer],
    why: str = Offer.Withdrawal.NOT_NEEDED,
    states: Sequence[str] = (Offer.State.OFFERED,),
) -> None:
    """Takes back each whole group that holds one of these offers: by default, only if it is unanswered."""
    for offer in one_of_each_group(offers.filter(state__in=states).select_related("task")):
        for each in Group(lock_group(offer, offer.task.kind)).having(*states):
            withdraw(each, why)


def is_located(volunteer: Volunteer) -> bool:
    """Whether their last position is recent enough to be where they stand."""
    return volunteer.located_at is not None and clock.now() - volunteer.located_at <= STILL_THERE_FOR
