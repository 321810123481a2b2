"""Sums lines of the ledger into what each volunteer is owed."""

from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

from django.db.models import QuerySet

from flagfix.core.rewards.models import Entry
from flagfix.staff.badges import ERASED


class Debt(NamedTuple):
    volunteer_id: int | None
    name: str
    campaign: str
    unit: str
    amount: Decimal
    lines: list[int]


def debts(entries: QuerySet[Entry]) -> list[Debt]:
    """One for each volunteer, campaign and unit."""
    who = ("volunteer", "volunteer__person__name", "campaign__name", "unit")
    groups = defaultdict(list)
    for line, amount, *key in entries.order_by("pk").values_list("pk", "amount", "campaign", *who):
        groups[tuple(key)].append((line, amount))
    found = [
        Debt(
            pk,
            _name(pk, name),
            campaign,
            unit,
            sum((n for _, n in rows), Decimal(0)),
            [line for line, _ in rows],
        )
        for (_, pk, name, campaign, unit), rows in groups.items()
    ]
    return sorted(found, key=lambda debt: (debt.campaign, debt.name.casefold(), debt.lines[0]))


def _name(volunteer_id: int | None, name: str | None) -> str:
    return (name or f"Person {volunteer_id}") if volunteer_id else ERASED
