"""A volunteer's answers to verify, fix and confirm tasks."""

from collections.abc import Sequence

from django.db import transaction
from django.utils.translation import gettext as _

from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.reputation import judge, lock_witnesses
from flagfix.core.dispatch.responses import finish, lock_for_answer
from flagfix.core.dispatch.slots import slots_of
from flagfix.core.dispatch.tasks import close_task, plan_next_wave
from flagfix.core.people.models import Person
from flagfix.core.problems.history import record
from flagfix.core.problems.models import Event, Photo, Problem
from flagfix.lib.errors import Refused
from flagfix.lib.text import clean_text
from flagfix.work.repairs import earning, outcomes
from flagfix.work.repairs.steps import finished_offers
from flagfix.work.repairs.verdicts import (
    FIXED,
    LOOKS_GOOD,
    NEEDS_CITY,
    NOT_THERE,
    STILL_THERE,
    THERE,
    borne_out_by_others,
    tally,
)

ANSWERS: dict[str, str] = {
    THERE: Task.Kind.VERIFY,
    NOT_THERE: Task.Kind.VERIFY,
    FIXED: Task.Kind.FIX,
    NEEDS_CITY: Task.Kind.FIX,
    LOOKS_GOOD: Task.Kind.CONFIRM,
    STILL_THERE: Task.Kind.CONFIRM,
}


@transaction.atomic
def answer_task(offer: Offer, answer: str, *, photos: Sequence[Photo] = (), note: str = "") -> Offer:
    """`answer` is one of ANSWERS. `fixed` needs a photo."""
    offer = lock_for_answer(offer, ANSWERS.get(answer, ""))
    task, (problem, person) = offer.task, parties(offer)
    if answer == FIXED and not photos:
        raise Refused("photo_needed", _("Please add a photo of the fix."))
    lock_witnesses([problem], also=person.pk)
    finish(offer, answer, earn=earning.earns_at_once(offer, problem, answer))
    if task.kind == Task.Kind.VERIFY:
        record(problem, Event.Kind.ANSWERED, person, "It's there" if answer == THERE else "Not there")
        count_answers(task, offer)
        earning.pay_those_borne_out(offer, problem)
        plan_next_wave(task)
        return offer
    close_task(task, Task.State.DONE)
    if answer == FIXED:
        outcomes.resolve_problem(problem, person, clean_text(note), photos)
    elif answer == NEEDS_CITY:
        outcomes.judge_verifiers(problem, was_there=True, witness=person)
        outcomes.refer_problem(problem, person, clean_text(note))
    elif answer == LOOKS_GOOD:
        outcomes.confirm_fix(problem, person)
    else:
        outcomes.reopen_problem(problem, person)
    return offer


def count_answers(task: Task, latest: Offer | None = None) -> None:
    """Gives the verdict if the answers are enough, and otherwise makes room for more."""
    assert task.problem
    if slots_of(task).awaits_answers:
        return
    answered = list(task.offers.filter(state=Offer.State.DONE).select_related("volunteer"))
    verdict, more_answers = tally(task.campaign, answered)
    if verdict is None:
        task.slots = max(task.slots, len(answered) + more_answers)
        task.save(update_fields=["slots"])
        return
    close_task(task, Task.State.DONE)
    earlier = [offer for offer in finished_offers(task.problem, Task.Kind.VERIFY) if offer.task_id != task.pk]
    judge(
        borne_out_by_others(answered, verdict)
        + [(each, (each.answer == THERE) == verdict) for each in earlier]
    )
    if verdict:
        on_the_spot = latest.volunteer if latest and latest.answer == THERE else None
        outcomes.verify_problem(task.problem, on_the_spot=on_the_spot)
    else:
        outcomes.reject_problem(task.problem)


def parties(offer: Offer) -> tuple[Problem, Person]:
    assert offer.task.problem
    assert offer.volunteer
    return offer.task.problem, offer.volunteer.person
