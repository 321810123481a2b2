"""What staff do to a problem besides deciding its outcome."""

from django.contrib.auth.models import User
from django.db import transaction

from flagfix.campaigns.models import Category
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.tasks import open_task_of, restate_offers, withdraw
from flagfix.core.problems.history import change_status, lock_problem, record, update_problem
from flagfix.core.problems.models import Attention, Event, Follower, Photo, Problem, Status
from flagfix.core.problems.notices import tell_followers, tell_reporter
from flagfix.lib.errors import Refused
from flagfix.lib.text import clean_text
from flagfix.work.repairs.flagging import bar_from_verifying
from flagfix.work.repairs.referrals import send_referral
from flagfix.work.repairs.steps import end_task, take_next_step


@transaction.atomic
def approve_problem(problem: Problem, by: User) -> None:
    problem = lock_problem(problem.pk)
    if problem.published:
        raise Refused("stale", f"Problem #{problem.pk} is already published.")
    update_problem(problem, published=True)
    record(problem, Event.Kind.APPROVED, by)
    if problem.is_open and problem.status != Status.REFERRED and not _is_dangerous(problem.category):
        _start_afresh(problem, by)


@transaction.atomic
def ask_again(problem: Problem, by: User) -> None:
    """Gives volunteers a new deadline for a problem that has come to staff."""
    problem = lock_problem(problem.pk)
    for_volunteers = problem.is_open and problem.status != Status.REFERRED and problem.published
    if not for_volunteers or _is_dangerous(problem.category):
        raise Refused("stale", f"Problem #{problem.pk} is not one that volunteers can be asked about.")
    if open_task_of(problem) and problem.attention not in (Attention.HELD, Attention.UNWANTED):
        raise Refused("stale", f"Volunteers are still being asked about problem #{problem.pk}.")
    record(problem, Event.Kind.MODERATED, by, "Volunteers are asked again")
    _start_afresh(problem, by)


@transaction.atomic
def recategorise(problem: Problem, category: Category, by: User) -> None:
    problem = lock_problem(problem.pk)
    old = problem.category
    if category == old:
        return
    update_problem(problem, category=category)
    change = f"{old} → {category}"
    is_referred = problem.status == Status.REFERRED
    if is_referred and category.handling == Category.Handling.VOLUNTEERS:
        # It comes back from the city as it was before: verified only if somebody verified it.
        status = Status.VERIFIED if problem.verified_at else Status.FLAGGED
        change_status(problem, status, Event.Kind.RECATEGORISED, by, change)
        _start_afresh(problem, by)
        return
    record(problem, Event.Kind.RECATEGORISED, by, change)
    has_new_contact = category.contact_email != old.contact_email
    if is_referred and has_new_contact and (category.contact_email or problem.referral_due):
        send_referral(problem)
    if is_referred and not _is_dangerous(category):
        return
    if problem.is_open and category.handling == old.handling:
        _offer_as(problem, category)
    elif problem.is_open:
        _start_afresh(problem, by)


@transaction.atomic
def merge_problem(problem: Problem, into: Problem, by: User) -> None:
    """Its reporter and followers go on to follow the other problem."""
    if problem.pk == into.pk:
        raise Refused("same_problem", "A problem cannot be merged into itself.")
    locked = {pk: lock_problem(pk) for pk in sorted([problem.pk, into.pk])}
    problem, into = locked[problem.pk], locked[into.pk]
    if objection := _objection_to_merging(problem, into):
        raise Refused("bad_target", f"Problem #{into.pk} {objection}")
    change_status(problem, Status.DUPLICATE, Event.Kind.DUPLICATE, by, f"Merged into #{into.pk}")
    update_problem(problem, duplicate_of=into)
    problem.duplicates.update(duplicate_of=into)
    end_task(problem)
    tell_followers(problem, "merged", into=into.pk)
    followers = [Follower(person=problem.reporter, confirmed=True)] if problem.reporter else []
    followers += problem.followers.all()
    moved = [
        Follower(problem=into, person_id=each.person_id, confirmed=each.confirmed)
        for each in followers
        if each.person_id is None or each.person_id != into.reporter_id
    ]
    Follower.objects.bulk_create(moved, ignore_conflicts=True)
    people = [each.person_id for each in moved if each.person_id and each.confirmed]
    into.followers.filter(person__in=people).update(confirmed=True)  # Some were there already, unconfirmed.
    bar_from_verifying(into, people)


@transaction.atomic
def hide_description(problem: Problem, hidden: bool, by: User) -> None:
    problem = lock_problem(problem.pk)
    if problem.description_hidden != hidden:
        update_problem(problem, description_hidden=hidden)
        record(problem, Event.Kind.MODERATED, by, "Text hidden" if hidden else "Text shown")
        restate_offers(problem)


@transaction.atomic
def hide_photo(photo: Photo, hidden: bool, by: User) -> None:
    if photo.problem and Photo.objects.filter(pk=photo.pk, hidden=not hidden).update(hidden=hidden):
        record(photo.problem, Event.Kind.MODERATED, by, "Photo hidden" if hidden else "Photo shown")


@transaction.atomic
def reply_to_reporter(problem: Problem, words: str, by: User) -> None:
    if not (words := clean_text(words)):
        raise Refused("empty", "Write something to send.")
    problem = lock_problem(problem.pk)
    record(problem, Event.Kind.REPLIED, by, words)
    tell_reporter(problem, "staff_reply", note=words)


def _objection_to_merging(problem: Problem, into: Problem) -> str:
    """A merge cannot be undone, so it must not bury a problem that is open."""
    if into.status == Status.DUPLICATE:
        return "is a duplicate itself. Merge into another."
    if problem.published and not into.published:
        return "is unpublished. Approve it first, or merge the other way."
    if problem.is_open and into.status == Status.REJECTED:
        return f"was rejected, and #{problem.pk} is open. Reject #{problem.pk} too, or merge into another."
    if problem.is_open and into.closed_at and into.closed_at < problem.created_at:
        return f"was fixed before #{problem.pk} was flagged. Reopen it first, or merge into another."
    return ""


def _offer_as(problem: Problem, category: Category) -> None:
    """The work goes on under the new category, except for those who have switched it off."""
    problem.tasks.update(category=category)
    if task := open_task_of(problem):
        for offer in task.offers.filter(state=Offer.State.OFFERED, volunteer__skipped_categories=category):
            withdraw(offer, Offer.Withdrawal.SKIPPED)
    restate_offers(problem)


def _start_afresh(problem: Problem, by: User) -> None:
    end_task(problem)
    update_problem(problem, attention="")
    take_next_step(problem, by=by)


def _is_dangerous(category: Category) -> bool:
    return category.handling == Category.Handling.DANGER
