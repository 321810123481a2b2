from decimal import Decimal
from typing import NamedTuple

from flagfix.core.people.models import Volunteer
from flagfix.core.rewards import ledger
from flagfix.core.rewards.models import Entry


class Balance(NamedTuple):
    """`pending` is reserved for work that they have taken on, or whose confirmation is awaited."""

    unit: str
    owed: Decimal
    pending: Decimal
    paid: Decimal


def balances(volunteer: Volunteer) -> list[Balance]:
    """One for each unit that they have ever been due."""
    sums = [
        ledger.totals(entries.filter(volunteer=volunteer))
        for entries in (
            ledger.owed(),
            ledger.unsettled().filter(offer__accepted_at__isnull=False),
            Entry.objects.filter(kind=Entry.Kind.PAID),
        )
    ]
    units = sorted({unit for each in sums for unit in each})
    return [Balance(unit, *(each.get(unit, Decimal(0)) for each in sums)) for unit in units]
