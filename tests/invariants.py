"""What must hold in the database at every moment between transactions."""

from collections import defaultdict
from datetime import timedelta

from django.db.models import Count, F, Q

from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.problems.models import OPEN, Problem, Status
from flagfix.core.rewards import ledger
from flagfix.core.rewards.models import Account, Entry
from flagfix.work.repairs.earning import unsupported


def check_invariants():
    no_task_is_stuck()
    no_task_has_more_takers_than_slots()
    nobody_was_asked_past_their_limits()
    the_ledger_balances()
    each_status_has_its_history()


def no_task_is_stuck():
    live = Offer.objects.filter(state__in=Offer.LIVE)
    is_open = Task.objects.filter(state=Task.State.OPEN)
    assert not live.exclude(task__in=is_open), "A closed task has a live offer"
    assert not is_open.filter(due_at=None).exclude(offers__in=live), "A task has no offer and no next wave"
    assert not Task.objects.exclude(state=Task.State.OPEN).exclude(due_at=None), (
        "A closed task has a next wave"
    )
    forgotten = Problem.objects.filter(status__in=OPEN, attention="").exclude(tasks__in=is_open)
    assert not forgotten, f"Neither volunteers nor staff have {list(forgotten)}"
    done_with = is_open.exclude(problem__status__in=OPEN).exclude(
        kind="confirm", problem__status=Status.FIXED
    )
    assert not done_with, "A closed problem has an open task"


def no_task_has_more_takers_than_slots():
    takers = Count("offers", filter=Q(offers__state__in=Offer.HOLDING_A_SLOT))
    assert not Task.objects.annotate(takers=takers).filter(takers__gt=F("slots"))


def nobody_was_asked_past_their_limits():
    asked = defaultdict(list)
    for offer in Offer.objects.filter(counted=True).exclude(volunteer=None).select_related("volunteer"):
        assert offer.km <= offer.volunteer.radius_km
        asked[offer.volunteer].append(offer.created_at)
    for volunteer, moments in asked.items():
        moments.sort()
        pairs = zip(moments, moments[volunteer.offers_per_day :], strict=False)
        assert all(later - earlier >= timedelta(hours=24) for earlier, later in pairs), "Past a daily limit"
    own = Offer.objects.filter(task__kind="verify", task__problem__reporter=F("volunteer"))
    own = own.exclude(withdrawal=Offer.Withdrawal.OWN_FLAG)  # Taken back when two accounts were joined.
    assert not own, "Somebody was asked to verify their own flag"
    for offer in Offer.objects.exclude(volunteer=None).exclude(origin=Offer.Origin.PICKED):
        answers = Offer.objects.filter(
            task__problem=offer.task.problem_id, volunteer=offer.volunteer_id, closed_at__lt=offer.created_at
        )
        last = answers.filter(state__in=[*Offer.REFUSED, Offer.State.DONE]).order_by("closed_at").last()
        assert last is None or last.state == Offer.State.DONE, "Asked again after saying no"


def the_ledger_balances():
    for account in Account.objects.select_related("campaign"):
        entries = Entry.objects.filter(campaign=account.campaign)
        reserved, released = (
            sum(each.amount for each in entries.filter(kind=kind)) for kind in ("reserved", "released")
        )
        assert account.committed == reserved - released <= account.campaign.total_budget
    assert not Offer.objects.filter(reward__gt=0, entries=None), "A reward was promised and not reserved"
    assert not Entry.objects.filter(kind="earned").exclude(offer__state=Offer.State.DONE)
    # A reward is held back only for a fix that may still be confirmed, or where staff see it waiting.
    awaited = Q(offer__answer="fixed", offer__task__problem__status=Status.FIXED)
    assert (
        not ledger.unsettled()
        .exclude(offer__state__in=Offer.LIVE)
        .exclude(awaited)
        .exclude(pk__in=unsupported())
    )


def each_status_has_its_history():
    for problem in Problem.objects.prefetch_related("events"):
        assert list(problem.events.all())[-1].status == problem.status
