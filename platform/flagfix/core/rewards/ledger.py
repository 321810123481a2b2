"""Rewards are reserved on offer, earned on completion and released otherwise.

Sums are worked out in Python, under the account's lock: SQLite would add them as floats.
"""

from collections import defaultdict
from decimal import Decimal
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet

from flagfix.campaigns.models import Campaign
from flagfix.core.rewards.models import Account, Batch, BatchLine, Entry

UNLIMITED = Decimal("Infinity")


def lock_funds(campaign: Campaign) -> Decimal:
    """What the campaign may still reserve. Nobody else can spend it until the transaction ends."""
    if not campaign.reward_unit or campaign.total_budget is None:
        return UNLIMITED
    return max(campaign.total_budget - _lock_account(campaign.pk).committed, Decimal(0))


def reserve(campaign: Campaign, rewards: list[tuple[int, int | None, Decimal]]) -> None:
    """Reserves each (offer id, volunteer id, amount). The caller has checked `lock_funds`."""
    entries = [
        Entry(
            campaign=campaign,
            offer_id=offer_id,
            volunteer_id=volunteer_id,
            kind=Entry.Kind.RESERVED,
            amount=amount,
            unit=campaign.reward_unit,
        )
        for offer_id, volunteer_id, amount in rewards
        if amount
    ]
    if entries:
        _commit(campaign.pk, sum((entry.amount for entry in entries), Decimal(0)))
        Entry.objects.bulk_create(entries)


def earn(offer_id: int) -> Entry | None:
    return _settle(offer_id, Entry.Kind.EARNED)


def release(offer_id: int) -> Entry | None:
    if entry := _settle(offer_id, Entry.Kind.RELEASED):
        _commit(entry.campaign_id, -entry.amount)
    return entry


def forfeit(offer_id: int) -> None:
    """A reward that waits is released. One that was earned and is not yet paid is then owed to nobody."""
    if not release(offer_id) and owed().filter(offer=offer_id).exists():
        Entry.objects.filter(offer=offer_id).update(volunteer=None)


def unsettled() -> QuerySet[Entry]:
    return _not_followed_by(Entry.Kind.RESERVED, Entry.Kind.EARNED, Entry.Kind.RELEASED)


def owed() -> QuerySet[Entry]:
    """What was earned and is not yet paid."""
    return _not_followed_by(Entry.Kind.EARNED, Entry.Kind.PAID)


@transaction.atomic
def mark_paid(entries: QuerySet[Entry]) -> int:
    payments = [_following(entry, Entry.Kind.PAID) for entry in owed().filter(pk__in=entries.values("pk"))]
    Entry.objects.bulk_create(payments, ignore_conflicts=True)
    return len(payments)


@transaction.atomic
def store_batch(key: UUID, entries: QuerySet[Entry]) -> Batch:
    """Takes those of the entries that no other batch has. A repeated key gives its batch as it was."""
    batch, is_new = Batch.objects.get_or_create(key=key)
    if is_new:
        lines = [BatchLine(entry_id=pk, batch=batch) for pk in entries.values_list("pk", flat=True)]
        BatchLine.objects.bulk_create(lines, ignore_conflicts=True)
    return batch


def totals(entries: QuerySet[Entry]) -> dict[str, Decimal]:
    """The sum for each unit."""
    sums: dict[str, Decimal] = defaultdict(Decimal)
    for unit, amount in entries.values_list("unit", "amount"):
        sums[unit] += amount
    return dict(sums)


def _not_followed_by(kind: str, *later_kinds: str) -> QuerySet[Entry]:
    later = Entry.objects.filter(offer=OuterRef("offer"), kind__in=later_kinds)
    return Entry.objects.filter(~Exists(later), kind=kind)


def _settle(offer_id: int, kind: str) -> Entry | None:
    reservation = unsettled().filter(offer_id=offer_id).first()
    if reservation is None:
        return None
    entry = _following(reservation, kind)
    entry.save()
    return entry


def _following(entry: Entry, kind: str) -> Entry:
    same = {
        name: getattr(entry, name) for name in ("campaign_id", "volunteer_id", "offer_id", "amount", "unit")
    }
    return Entry(kind=kind, **same)


def _lock_account(campaign_id: int) -> Account:
    return Account.objects.select_for_update().get_or_create(campaign_id=campaign_id)[0]


def _commit(campaign_id: int, amount: Decimal) -> None:
    account = _lock_account(campaign_id)
    account.committed += amount
    account.save()
