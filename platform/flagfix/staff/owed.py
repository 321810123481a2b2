"""The Owed page: export what is owed as a batch, pay it elsewhere, and mark that batch as paid."""

from typing import Any
from uuid import uuid4

from django import forms
from django.contrib import messages
from django.db.models import Count, Max, QuerySet
from django.http import HttpRequest
from django.shortcuts import redirect

from flagfix.core.outbox.channels import chats
from flagfix.core.people.models import Contact
from flagfix.core.rewards import ledger
from flagfix.core.rewards.models import Batch, BatchLine, Entry
from flagfix.lib.errors import Refused
from flagfix.staff.access import campaigns_of, scoped
from flagfix.staff.badges import named
from flagfix.staff.debts import debts
from flagfix.staff.offers import answer_in_words
from flagfix.transfer.exports import rows_response
from flagfix.work.repairs import earning

DEBTS_SHOWN = 500
UNSUPPORTED_SHOWN = 100


def _number() -> forms.IntegerField:
    return forms.IntegerField(required=False, min_value=0, max_value=2**62)


class Listing(forms.Form):
    """Which lines of the ledger a page lists. Its buttons send this back, and act on those lines alone."""

    campaign = _number()
    #: 0 stands for what has not been exported.
    batch = _number()
    #: The newest line listed, so that nothing earned since is included.
    up_to = _number()
    #: The batch's key. Before an export, it is the key that the batch will get.
    key = forms.UUIDField(required=False)
    #: How many lines were listed.
    lines = _number()


def page(request: HttpRequest) -> dict[str, Any] | None:
    """Lists the oldest unpaid batch, or else what has not been exported. None for a bad address."""
    form = Listing(request.GET)
    if not form.is_valid():
        return None
    campaign, batch_id, up_to = (form.cleaned_data[name] for name in ("campaign", "batch", "up_to"))
    theirs = scoped(ledger.owed(), request.user)
    owed = _in_campaign(theirs, campaign)
    batches = list(Batch.objects.filter(pk__in=owed.values("batch_line__batch")))
    unexported = owed.filter(batch_line=None)
    if exported := Batch.objects.filter(key=form.cleaned_data["key"]).first():
        batch_id = exported.pk  # The page that exported it has been reloaded.
    elif batch_id is None and up_to is None and batches:
        batch_id = batches[0].pk
    batch = Batch.objects.filter(pk__in=theirs.values("batch_line__batch"), pk=batch_id or 0).first()
    if batch_id and not batch:
        messages.info(request, f"Batch {batch_id} has nothing left for you to pay.")
        return None
    if batch:
        listed, key = theirs.filter(batch_line__batch=batch), batch.key
    elif up_to is not None:  # The address that an export's name gives, whatever batches there are.
        listed, key = owed.filter(pk__lte=up_to), None
    else:
        listed, key = unexported, uuid4()
    size = listed.aggregate(up_to=Max("pk", default=0), lines=Count("pk"))
    listed = listed.filter(pk__lte=size["up_to"])
    owing = debts(listed)
    return size | {
        "campaigns": campaigns_of(request.user),
        "campaign": campaign,
        "batches": batches,
        "batch": batch,
        "key": key,
        "has_other_campaigns": bool(campaign) and listed.exclude(campaign=campaign).exists(),
        "has_unexported": unexported.exists(),
        "totals": ledger.totals(listed),
        "debts": owing[:DEBTS_SHOWN],
        "count": len(owing),
        "unsupported": _unsupported(request, campaign),
    }


def answer(request: HttpRequest) -> Any:
    form = Listing(request.POST)
    if not form.is_valid():
        return redirect(request.path)
    shown = form.cleaned_data
    try:
        if "decide" in request.POST:
            _decide(request)
        elif shown["up_to"] is None:
            pass
        elif (file_format := request.POST.get("export")) in ("csv", "xlsx"):
            return _export(request, shown, file_format)
        elif "discard" in request.POST:
            _discard(request, _lines_shown(request, shown))
        else:
            _pay(request, _lines_shown(request, shown))
    except Refused as refusal:
        messages.warning(request, str(refusal))
    return redirect(f"{request.path}?campaign={shown['campaign'] or ''}")


def _lines_shown(request: HttpRequest, shown: dict[str, Any]) -> QuerySet[Entry]:
    """Those of the page's lines that are still owed."""
    theirs = scoped(ledger.owed(), request.user)
    if shown["key"] and Batch.objects.filter(key=shown["key"]).exists():
        return theirs.filter(batch_line__batch__key=shown["key"])
    lines = _in_campaign(theirs, shown["campaign"]).filter(pk__lte=shown["up_to"])
    if shown["key"]:
        lines = lines.filter(batch_line=None)
        if lines.count() != shown["lines"]:
            raise Refused("stale", "Nothing was done, since that list has changed. Here is how it stands.")
    return lines


def _export(request: HttpRequest, shown: dict[str, Any], file_format: str) -> Any:
    if (fresh := _lines_shown(request, shown).filter(batch_line=None)).exists():
        ledger.store_batch(shown["key"] or uuid4(), fresh)
    lines, up_to = _lines_shown(request, shown), shown["up_to"]  # Now as they are stored.
    batches = list(Batch.objects.filter(pk__in=lines.values("batch_line__batch")))
    if not batches:
        raise Refused("stale", "Nothing is left to export on that list.")
    columns = [chat for chat in chats() if chat.export_column]
    contacts = Contact.objects.filter(person__in=lines.values("volunteer"))
    addresses = {(each.person_id, each.channel): each.address for each in contacts}
    rows = [
        (
            debt.volunteer_id,
            debt.name,
            *(_as_cell(addresses.get((debt.volunteer_id or 0, chat.name), "")) for chat in columns),
            *(debt.campaign, debt.unit, debt.amount, len(debt.lines), up_to, batch.pk),
        )
        for batch in batches
        for debt in debts(lines.filter(batch_line__batch=batch))
    ]
    who = ("volunteer_id", "name", *(chat.export_column for chat in columns))
    headings = (*who, "campaign", "unit", "amount", "tasks", "up_to_line", "batch")
    return rows_response(f"owed-batch-{batches[-1].pk}-up-to-line-{up_to}", file_format, headings, rows)


def _as_cell(address: str) -> int | str | None:
    return int(address) if address.isdecimal() else address or None


def _pay(request: HttpRequest, lines: QuerySet[Entry]) -> None:
    ticked = set(request.POST.getlist("debt"))
    paid = [debt for debt in debts(lines) if request.POST.get("pay") == "all" or str(debt.lines[0]) in ticked]
    count = sum(ledger.mark_paid(Entry.objects.filter(pk__in=debt.lines)) for debt in paid)
    if count:
        messages.success(request, f"Marked {count} {'reward' if count == 1 else 'rewards'} as paid.")
    elif request.POST.get("pay") == "all" or ticked:
        raise Refused(
            "stale", "Nothing was marked: those have been marked as paid, or their batch discarded."
        )
    else:
        raise Refused("empty", "Nothing was marked. Tick the volunteers whom you have paid.")


def _discard(request: HttpRequest, lines: QuerySet[Entry]) -> None:
    if BatchLine.objects.filter(entry__in=lines).delete()[0]:
        messages.success(request, "The batch is discarded. Its unpaid rewards will be in the next export.")


def _decide(request: HttpRequest) -> None:
    is_earned = request.POST["decide"] == "confirm"
    ticked = [each for each in request.POST.getlist("reward") if each.isdecimal() and len(each) < 19]
    decided = earning.decide(scoped(Entry.objects.filter(pk__in=ticked), request.user), is_earned=is_earned)
    if not decided:
        raise Refused("empty", "Nothing was changed. Tick answers that are still waiting.")
    rewards = "1 reward" if decided == 1 else f"{decided} rewards"
    messages.success(request, f"{'Confirmed' if is_earned else 'Refused'} {rewards}.")


def _unsupported(request: HttpRequest, campaign: int | None) -> list[dict[str, Any]]:
    waiting = _in_campaign(scoped(earning.unsupported(), request.user), campaign)
    return [
        {"entry": entry, "who": named(entry.volunteer), "answer": answer_in_words(entry.offer)}
        for entry in waiting.select_related("volunteer__person", "offer__task").order_by("pk")[
            :UNSUPPORTED_SHOWN
        ]
    ]


def _in_campaign(entries: QuerySet[Entry], campaign: int | None) -> QuerySet[Entry]:
    return entries.filter(campaign=campaign) if campaign else entries
