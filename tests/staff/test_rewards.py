import csv
import io
from decimal import Decimal

import openpyxl
from django.test import Client

from flagfix.core.dispatch.volunteers import change_preferences
from flagfix.core.people.models import Person
from flagfix.core.rewards import ledger
from flagfix.core.rewards.models import Batch, Entry
from tests.staff.office import LEDGER, OWED, text, told
from tests.staff.pages import OpenPage


def earn(office, km=0):
    office.answer(office.problem("pothole", km=km))


def press(office, **button):
    """With only the field that release 0.1's page had."""
    return office.client.post(OWED, {"up_to": office.client.get(OWED).context["up_to"], **button})


def open_page(office, query=""):
    """In a browser of its own."""
    browser = Client()
    browser.force_login(office.user)
    return OpenPage(browser, f"{OWED}?{query}")


def rows_of(response):
    return list(csv.DictReader(io.StringIO(text(response))))


def paid():
    return sum(entry.amount for entry in Entry.objects.filter(kind="paid"))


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


def test_marking_pays_the_batch_that_was_exported_from_any_browser_on_any_day(ours, theirs, later):
    theirs.campaign.coordinators.add(ours.user)
    ours.configure(reward_medium=Decimal("2.10"))
    change_preferences(ours.volunteer(), offers_per_day=9)
    theirs.volunteer()
    for _ in range(4):
        earn(ours)
    [row] = rows_of(open_page(ours, f"campaign={ours.campaign.pk}").send(export="csv"))
    earn(ours)
    earn(theirs)
    open_page(ours, f"campaign={theirs.campaign.pk}").send(export="csv")
    later(days=9)

    open_page(ours, f"campaign={ours.campaign.pk}").send(pay="all")

    assert (row["amount"], row["batch"]) == ("8.40", str(Batch.objects.first().pk))
    assert paid() == Decimal("8.40")


def test_the_page_that_exported_marks_its_own_batch_and_no_reward_is_in_two(ours):
    ours.volunteer()
    earn(ours)
    open_page(ours).send(export="csv")
    earn(ours)
    page, colleagues = open_page(ours, "batch=0"), open_page(ours, "batch=0")
    assert rows_of(page.send(export="csv")) == rows_of(page.send(export="csv"))
    earn(ours)
    assert "list has changed" in told(colleagues.send(export="csv"))
    assert "list has changed" in told(colleagues.send(pay="all"))
    page.send(pay="all")
    page.send(pay="all", again="yes")
    assert (paid(), Batch.objects.count(), ledger.owed().count()) == (2, 2, 2)


def test_a_discarded_batch_goes_into_the_next_export(ours):
    ours.volunteer()
    earn(ours)
    first = open_page(ours)
    first.send(export="csv")
    earn(ours)
    open_page(ours).send(discard="yes")
    assert "Nothing was marked" in told(first.send(pay="all"))
    assert rows_of(open_page(ours).send(export="csv"))[0]["amount"] == "4.00"


def test_another_campaigns_batch_cannot_be_opened_or_paid(ours, theirs):
    theirs.volunteer()
    earn(theirs)
    page = open_page(theirs)
    page.send(export="csv")
    assert "Zanzibar" not in text(ours.client.get(OWED, {"batch": Batch.objects.get().pk}, follow=True))
    ours.client.post(OWED, page.inputs | {"pay": "all"})
    assert paid() == 0


def test_two_volunteers_of_one_name_can_be_told_apart(ours):
    twins = ours.volunteer(0), ours.volunteer(3)
    Person.objects.update(name="Neighbour")
    earn(ours)
    earn(ours, km=3)
    for page in (OWED, LEDGER, "/admin/people/volunteer/"):
        assert all(f"(no. {each.pk})" in text(ours.client.get(page)) for each in twins)


def test_the_page_that_exported_shows_its_batch_when_it_is_reloaded(ours):
    ours.volunteer()
    earn(ours)
    open_page(ours).send(export="csv")
    earn(ours)
    page = open_page(ours, "batch=0")
    assert "in no export" in page.response.text
    page.send(export="csv")
    earn(ours)
    open_page(ours, f"key={page.inputs['key'][0]}").send(pay="all")
    assert [entry.offer for entry in Entry.objects.filter(kind="paid")] == [
        line.entry.offer for line in Batch.objects.last().lines.all()
    ]
