"""Asks a campaign's policy whom to offer a batch of its tasks."""

from collections import Counter
from datetime import datetime
from decimal import Decimal
from typing import Any

import assign
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch import willingness
from flagfix.core.dispatch.candidates import (
    Candidate,
    as_table,
    candidates_for,
    ruled_out,
    said_no,
    worth_a_search,
)
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.offering import answer_by
from flagfix.core.dispatch.slots import Slots
from flagfix.core.people.models import Volunteer
from flagfix.geo.visits import scaled_entropy


def choose(campaign: Campaign, needs: list[Slots], now: datetime) -> list[Offer]:
    """Unsaved offers, in asking order."""
    unwilling = said_no([need.task for need in needs])
    barred = {
        need.task.pk: ruled_out(need.task, need.offers, unwilling[need.task.problem_id]) for need in needs
    }
    tasks = worth_a_search([need.task for need in needs], now, barred)
    candidates = candidates_for(tasks, now, barred)
    if not candidates:
        return []
    pairs = [(task, person) for task, people in barred.items() for person in people]
    pairs += _skipped_pairs(needs, candidates)
    exclude = tuple(zip(*pairs, strict=True)) if pairs else None
    volunteers = as_table(candidates.values(), now)
    if campaign.family == "budget":
        return _buy(campaign, needs, volunteers, now, exclude)
    policy = campaign.make_policy()
    willingness.recall(policy, list(candidates))
    chosen = policy.choose(_task_table(campaign, needs, now), volunteers, now.timestamp(), exclude)
    return as_offers(chosen, {need.task.pk: need.task for need in needs}, now)


def as_offers(chosen: assign.Offers, tasks: dict[int, Task], now: datetime) -> list[Offer]:
    def cell(column: Any, row: int, missing: Any = None) -> Any:
        return missing if column is None else column[row : row + 1].tolist()[0]

    return [
        Offer(
            task=tasks[task_id],
            volunteer_id=cell(chosen.volunteer, row),
            policy=tasks[task_id].campaign.policy,
            wave=tasks[task_id].waves + 1,
            km=cell(chosen.km, row, 0),
            chance=cell(chosen.chance, row),
            reason=cell(chosen.reason, row, "")[:300],
            context=cell(chosen.context, row),
            cost=Decimal(f"{cell(chosen.cost, row, 0):.2f}"),
            created_at=now,
            expires_at=answer_by(tasks[task_id], now),
        )
        for row, task_id in enumerate(chosen.task.tolist())
    ]


def _buy(
    campaign: Campaign, needs: list[Slots], volunteers: assign.Volunteers, now: datetime, exclude: Any
) -> list[Offer]:
    """One task at a time, since each has its own budget left."""
    default = next(each.default for each in assign.describe(campaign.policy).options if each.name == "budget")
    budget = Decimal(str(campaign.options.get("budget", default)))
    offers: list[Offer] = []
    for need in needs:
        left = budget - sum(offer.cost for offer in need.offers if offer.state in Offer.STANDING)
        if left <= 0:
            continue
        asked = Counter(offer.volunteer_id for offer in offers)
        free = volunteers.replace(capacity=volunteers.capacity - [asked[pk] for pk in volunteers.id.tolist()])
        policy = campaign.make_policy(budget=float(left))
        bought = policy.choose(_task_table(campaign, [need], now), free, now.timestamp(), exclude)
        offers += as_offers(need.to_ask_of(bought), {need.task.pk: need.task}, now)
    return offers


def _task_table(campaign: Campaign, needs: list[Slots], now: datetime) -> assign.Tasks:
    tasks = [need.task for need in needs]
    entropy = scaled_entropy(task.cell for task in tasks)
    local = now.astimezone(campaign.zone)
    return assign.Tasks(
        id=[task.pk for task in tasks],
        lat=[task.lat for task in tasks],
        lon=[task.lon for task in tasks],
        entropy=[entropy[task.cell] for task in tasks],
        deadline=[task.deadline.timestamp() for task in tasks],
        campaign=campaign.pk,
        category=[task.category_id or 0 for task in tasks],
        places=[need.to_ask_for for need in needs],
        # Told how many were asked, a policy may give up on a task. We go on while anybody is left.
        asked=0,
        local_hour=local.hour + local.minute / 60,
    )


def _skipped_pairs(needs: list[Slots], candidates: dict[int, Candidate]) -> list[tuple[int, int]]:
    """A candidate for one task of the batch may have switched off the category of another."""
    categories = {need.task.category_id for need in needs}
    if len(categories) < 2:
        return []
    skips = Volunteer.skipped_categories.through.objects.filter(category__in=categories)
    return [
        (need.task.pk, volunteer)
        for volunteer, category in skips.filter(volunteer__in=candidates).values_list("volunteer", "category")
        for need in needs
        if need.task.category_id == category
    ]
