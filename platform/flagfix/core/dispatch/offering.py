"""Turns chosen pairs into stored offers, within each volunteer's daily limit and the campaign's budget."""

from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from decimal import Decimal

from assign import rules
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.roster import loads
from flagfix.core.people.models import Volunteer
from flagfix.core.rewards import ledger


def lock_volunteers(ids: Iterable[int]) -> dict[int, Volunteer]:
    """Those not busy in another transaction. Nobody else can now make them an offer."""
    volunteers = Volunteer.objects.filter(pk__in=set(ids)).select_related("person")
    return {
        each.pk: each for each in volunteers.select_for_update(no_key=True, skip_locked=True, of=("self",))
    }


def within_daily_limits(
    offers: list[Offer], now: datetime, capacity: Callable[[int, rules.Load], int] = rules.left_today
) -> list[Offer]:
    """The offers whose volunteers can still be asked. They stay locked until the transaction ends."""
    volunteers = lock_volunteers([offer.volunteer_id for offer in offers if offer.volunteer_id])
    # A query of its own, since one that takes a lock still counts from the snapshot it began with.
    load = loads(volunteers, now)
    room = {pk: capacity(each.offers_per_day, load.get(pk, rules.Load())) for pk, each in volunteers.items()}
    kept = []
    for offer in offers:
        if (pk := offer.volunteer_id) and room.get(pk, 0) >= offer.counted and pk in volunteers:
            room[pk] -= offer.counted
            offer.volunteer = volunteers[pk]
            kept.append(offer)
    return kept


def within_budget(campaign: Campaign, offers: list[Offer]) -> list[Offer]:
    """Prices the offers and keeps those that the campaign can pay. Its funds stay locked."""
    funds = ledger.lock_funds(campaign) if offers else Decimal(0)
    kept = []
    for offer in offers:
        assert offer.volunteer
        reward = campaign.reward_for(offer.volunteer.reputation) if campaign.reward_unit else Decimal(0)
        if reward <= funds:
            offer.reward = reward
            funds -= reward
            kept.append(offer)
    return kept


def store_offers(campaign: Campaign, offers: list[Offer]) -> None:
    Offer.objects.bulk_create(offers)
    ledger.reserve(campaign, [(offer.pk, offer.volunteer_id, offer.reward) for offer in offers])


def answer_by(task: Task, now: datetime, at_least: timedelta = timedelta()) -> datetime:
    return min(now + max(timedelta(minutes=task.campaign.wait_minutes), at_least), task.deadline)
