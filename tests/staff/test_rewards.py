import csv
import io
from decimal import Decimal

import openpyxl

from flagfix.people.models import Person
from flagfix.rewards import ledger
from flagfix.rewards.models import Entry
from tests.staff.office import LEDGER, OWED, text, told


def earn(office, km=0):
    office.answer(office.problem("pothole", km=km))


def press(office, **button):
    return office.client.post(OWED, {"up_to": office.client.get(OWED).context["up_to"], **button})


def test_the_export_sums_each_volunteers_rewards_exactly(ours):
    ours.configure(reward_medium=Decimal("0.10"))
    volunteer = ours.volunteer()
    Person.objects.filter(pk=volunteer.pk).update(name="=1+1")
    for _ in range(3):
        earn(ours)

    [row] = csv.DictReader(io.StringIO(text(press(ours, export="csv"))))
    workbook = openpyxl.load_workbook(io.BytesIO(b"".join(press(ours, export="xlsx"))))

    assert (row["amount"], row["unit"], row["tasks"], row["name"]) == ("0.30", "EUR", "3", "'=1+1")
    assert workbook.active["B2"].data_type == "s"


def test_only_the_ticked_are_paid_and_only_once(ours):
    first, second = ours.volunteer(0), ours.volunteer(3)
    earn(ours)
    earn(ours, km=3)
    line = ledger.owed().get(volunteer=first).pk
    assert "Marked 1 reward as paid" in told(press(ours, pay="ticked", debt=line))
    assert "Nothing was marked" in told(press(ours, pay="ticked", debt=line))
    assert [entry.volunteer for entry in ledger.owed()] == [second]
    assert Entry.objects.filter(kind="paid").count() == 1


def test_what_was_earned_after_the_export_is_not_marked_paid(ours):
    ours.volunteer()
    earn(ours)
    press(ours, export="csv")
    earn(ours)
    assert "More has been earned since" in text(ours.client.get(OWED))

    press(ours, pay="all")

    assert ledger.totals(ledger.owed()) == {"EUR": Decimal(2)}
    assert "2.00 EUR to pay" in text(ours.client.get(OWED))


def test_not_even_an_administrator_edits_the_ledger(ours, administrator):
    ours.work()
    before = list(Entry.objects.values())
    line = before[0]["id"]
    assert administrator.post(f"{LEDGER}{line}/change/", {"amount": 9}).status_code == 404
    assert administrator.post(f"{LEDGER}{line}/delete/", {"post": "yes"}).status_code == 403
    administrator.post(LEDGER, {"action": "delete_selected", "_selected_action": line, "post": "yes"})
    assert list(Entry.objects.values()) == before
