from decimal import Decimal

import pytest

from flagfix.core.rewards import ledger
from flagfix.core.rewards.models import Account, Entry


@pytest.fixture
def fixed(town):
    """A rewarded problem that its verifier has just fixed."""
    town.ask_nearest()
    town.configure(reward_unit="EUR", reward_medium=Decimal("1.10"), total_budget=Decimal(10))
    fixer, other, citizen = town.volunteer(0.1), town.volunteer(0.3), town.citizen()
    citizen.flag()
    assert "1.10 EUR" in fixer.last.text
    fixer.verify()
    fixer.fix()
    assert owed(fixer) == Decimal("1.10")
    return fixer, other, citizen


def owed(resident):
    return ledger.totals(ledger.owed().filter(volunteer=resident.volunteer)).get("EUR", 0)


def test_a_fix_earns_its_reward_when_the_reporter_confirms_it(town, fixed):
    fixer, other, citizen = fixed
    citizen.press("Looks good")
    town.later(days=2)
    assert owed(fixer) == Account.objects.get().committed == Decimal("2.20")
    assert not other.offers
    assert ledger.mark_paid(Entry.objects.all()) == 2
    assert (owed(fixer), ledger.mark_paid(Entry.objects.all())) == (0, 0)


def test_another_volunteer_confirms_when_the_reporter_does_not(town, fixed):
    fixer, other, _ = fixed
    town.later(hours=24)
    other.verify("Looks good")
    assert (owed(fixer), owed(other)) == (Decimal("2.20"), Decimal("1.10"))
    assert not ledger.unsettled()


def test_a_fix_that_was_none_earns_nothing_and_frees_the_money(town, fixed):
    fixer, other, citizen = fixed
    citizen.press("Still there")
    other.press("Decline")
    assert owed(fixer) == Account.objects.get().committed == Decimal("1.10")
    with pytest.raises(TypeError, match="append-only"):
        Entry.objects.first().delete()
