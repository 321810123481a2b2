"""Keeps one person from gaining by two accounts.

One person does a task once, does not verify their own flag, and does not confirm their own fix.
"""

from django.db.models import Exists, OuterRef, Q

from flagfix.core.dispatch.aliases import with_same_mailbox
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.tasks import bar, lock_offer, lock_task, withdraw
from flagfix.core.people.models import Person
from flagfix.core.problems.models import Event, Follower, Problem
from flagfix.core.rewards import ledger


def undo_double_work(kept: Person, other: Person, problems: set[int]) -> None:
    """Before they are joined. The caller has locked these problems: all that either had a part in."""
    both = [kept.pk, other.pk]
    theirs = Offer.objects.filter(volunteer__in=both)
    for task in Task.objects.filter(problem__in=problems):
        if set(both) & set(task.barred):
            task = lock_task(task.pk)
            is_own_flag = task.kind == Task.Kind.VERIFY
            bar(task, both, Offer.Withdrawal.OWN_FLAG if is_own_flag else Offer.Withdrawal.NOT_NEEDED)
            Task.objects.filter(pk=task.pk).update(barred=[pk for pk in task.barred if pk != other.pk])
    # Nobody is on two rounds at once, and of two offers of one task the further advanced is kept.
    if theirs.filter(volunteer=kept.pk, state__in=Offer.LIVE, task__kind=Task.Kind.VISIT).exists():
        for offer in theirs.filter(volunteer=other.pk, state__in=Offer.LIVE, task__kind=Task.Kind.VISIT):
            withdraw(lock_offer(offer), Offer.Withdrawal.NOT_NEEDED)
    standing = theirs.filter(state__in=Offer.STANDING)
    seen = set()
    for offer in sorted(standing, key=lambda each: (-Offer.STANDING.index(Offer.State(each.state)), each.pk)):
        if offer.task_id in seen and offer.state in Offer.LIVE:
            withdraw(lock_offer(offer), Offer.Withdrawal.NOT_NEEDED)
        elif offer.task_id in seen:
            _disown(offer)
        seen.add(offer.task_id)
    for doer, second in ((kept, other), (other, kept)):
        _undo_own_witness(doer, second)


def _undo_own_witness(doer: Person, second: Person) -> None:
    done = Offer.objects.filter(volunteer=doer.pk, state=Offer.State.DONE)
    flagged = Q(task__problem__reporter=second) | Q(
        task__problem__in=second.follows.filter(is_reporter=True).values("problem")
    )
    fixed = Event.objects.filter(problem=OuterRef("task__problem"), person=second, kind=Event.Kind.FIXED)
    for offer in done.filter(
        Q(flagged, task__kind=Task.Kind.VERIFY) | Q(Exists(fixed), task__kind=Task.Kind.CONFIRM)
    ):
        _disown(offer)
    confirmed = second.events.filter(kind=Event.Kind.CONFIRMED).values("problem")
    for fix in done.filter(task__kind=Task.Kind.FIX, task__problem__in=confirmed):
        ledger.forfeit(fix.pk)


def _disown(offer: Offer) -> None:
    """The answer stays in the problem's record, as an erased volunteer's does."""
    ledger.forfeit(offer.pk)
    Offer.objects.filter(pk=offer.pk).update(volunteer=None, km=0, context=None, to_learn=False)


def bar_with_aliases(person: Person) -> None:
    """For a new contact. They may not do what another address of the same mailbox may not, or is doing."""
    if not (aliases := with_same_mailbox([person.pk]) - {person.pk}):
        return
    theirs = Offer.objects.filter(volunteer__in=aliases, state__in=Offer.HOLDING_A_SLOT)
    problems = {
        *theirs.values_list("task__problem", flat=True),
        *Follower.objects.filter(person__in=aliases).values_list("problem", flat=True),
        *Problem.objects.filter(reporter__in=aliases).values_list("pk", flat=True),
    }
    for task in Task.objects.filter(problem__in=problems, state=Task.State.OPEN).order_by("problem"):
        if aliases & set(task.barred) or theirs.filter(task=task, reward__gt=0).exists():
            bar(lock_task(task.pk), [person.pk])
