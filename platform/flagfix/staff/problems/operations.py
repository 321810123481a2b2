"""What staff do to problems. Each calls the function that the bot and the API call."""

from typing import Any

from flagfix.campaigns.models import Category
from flagfix.core.dispatch.direct import ask_by_hand
from flagfix.core.dispatch.models import Task
from flagfix.core.dispatch.tasks import open_task_of
from flagfix.core.dispatch.waves import ask_now
from flagfix.core.people.models import Person, Volunteer
from flagfix.core.problems.history import TRANSITIONS
from flagfix.core.problems.models import Attention, Problem, Status
from flagfix.core.problems.notices import readers_of
from flagfix.lib.errors import Refused
from flagfix.staff.access import problems_of
from flagfix.staff.badges import named
from flagfix.staff.operations import LEFT_ALONE, Operation, Remark, Success
from flagfix.staff.problems.forms import (
    AssignForm,
    CategoryForm,
    FixForm,
    MergeForm,
    NoteForm,
    RejectForm,
    ReopenForm,
    ReplyForm,
    ResolveForm,
    SourceForm,
)
from flagfix.staff.problems.waiting import WAITS
from flagfix.work.repairs import held, moderation, outcomes, referrals, sources

ASSIGNMENT_REFUSALS = {
    "stale": "Somebody has taken it, or its panel is still answering.",
    "not_askable": "They were asked already, or it is past their own limits.",
}
#: The obstacles that "Ask now" may get past. The others have their own remedy.
WORTH_HURRYING = (*WAITS, Task.Obstacle.NOBODY, Task.Obstacle.UNWANTED)


def _merge(problem: Problem, user: Any, into: Problem, among_many: bool) -> object:
    if among_many and problem == into:
        return LEFT_ALONE
    return moderation.merge_problem(problem, into, user)


def _refer(problem: Problem, user: Any, note: str) -> Remark | None:
    problem = outcomes.refer_problem(problem, user, note)
    if problem.attention == Attention.UNSENT:
        return Remark(f"Problem #{problem.pk} has not been sent to the city. {referrals.why_unsent(problem)}")
    return None


def _with_its_source(decide: Any) -> Any:
    def run(problem: Problem, user: Any) -> None:
        if not _is_held(problem):
            raise Refused("stale", f"Problem #{problem.pk} is not held.")
        decide(sources.from_same_source(problem) & problems_of(user), user)

    return run


def _is_held(problem: Problem) -> bool:
    return problem.attention == Attention.HELD


def _assign(problem: Problem, user: Any, volunteer: int) -> None:
    if (task := open_task_of(problem)) is None:
        raise Refused("stale", f"Problem #{problem.pk} has no task. Use “Ask volunteers again” first.")
    chosen = Volunteer.objects.get(pk=volunteer)
    try:
        ask_by_hand(task, chosen)
    except Refused as refusal:
        # Its own message has their name, and they may be another campaign's.
        reason = ASSIGNMENT_REFUSALS.get(refusal.code, str(refusal))
        raise Refused(refusal.code, f"Problem #{problem.pk}: {reason}") from refusal


def _ask_now(problem: Problem, user: Any) -> Success:
    if (task := open_task_of(problem)) is None:
        raise Refused("stale", f"Nobody was asked. Problem #{problem.pk} has no open task.")
    asked = ", ".join(named(offer.volunteer) for offer in ask_now(task))
    return Success(f"An offer is on its way to {asked}.")


def _can_be_hurried(problem: Problem) -> bool:
    return problem.tasks.filter(state=Task.State.OPEN, obstacle__in=WORTH_HURRYING).exists()


def _resolve(problem: Problem, user: Any, note: str, photo: Any = None) -> None:
    outcomes.resolve_problem(problem, user, note, [photo] if photo else [])


def _reply(problem: Problem, user: Any, words: str) -> None:
    if not _can_be_told(problem):
        raise Refused("nobody", f"The reporter of problem #{problem.pk} left no way to reach them.")
    moderation.reply_to_reporter(problem, words, user)


def _hide_photos(problem: Problem, user: Any) -> None:
    for photo in problem.photos.all():
        moderation.hide_photo(photo, True, user)


def _can_be_told(problem: Problem) -> bool:
    return Person.objects.filter(pk__in=readers_of(problem, is_reporter=True), reachable=True).exists()


def _may_become(status: Status) -> Any:
    return lambda problem: status in TRANSITIONS[problem.status]


def _is_stalled(problem: Problem) -> bool:
    for_volunteers = problem.published and problem.category.handling != Category.Handling.DANGER
    if not (for_volunteers and problem.is_open and problem.status != Status.REFERRED):
        return False
    return problem.attention == Attention.UNWANTED or not open_task_of(problem)


OPERATIONS = (
    Operation(
        "approve",
        "Approve",
        "check_circle",
        "It is published, and volunteers are asked.",
        moderation.approve_problem,
        lambda problem: not problem.published,
        form=None,
    ),
    Operation(
        "release",
        "Release all from this source",
        "lock_open",
        "Volunteers are asked about every flag that is held from the same person or network.",
        _with_its_source(held.release_all),
        _is_held,
        SourceForm,
    ),
    Operation(
        "reject_source",
        "Reject all from this source",
        "block",
        "Every unverified flag from the same person or network is closed, also those that volunteers are "
        "being asked about. Their offers will not count against anybody's day.",
        _with_its_source(held.reject_all),
        _is_held,
        SourceForm,
        dangerous=True,
    ),
    Operation(
        "ask_now",
        "Ask now",
        "bolt",
        "Those who are free are asked at once, without waiting for a better moment. Their own limits hold.",
        _ask_now,
        _can_be_hurried,
        form=None,
        in_bulk=False,
    ),
    Operation(
        "ask_again",
        "Ask volunteers again",
        "refresh",
        "It gets a new deadline, and volunteers are asked.",
        moderation.ask_again,
        _is_stalled,
        form=None,
    ),
    Operation(
        "assign",
        "Assign by hand",
        "person_add",
        "They get an offer, which they may decline. Their own radius, daily limit and hours hold.",
        _assign,
        open_task_of,
        AssignForm,
    ),
    Operation(
        "verify",
        "Mark as verified",
        "verified",
        "You vouch that it is there, and it goes on to be fixed or referred.",
        outcomes.verify_problem,
        lambda problem: problem.status in (Status.FLAGGED, Status.REJECTED),
    ),
    Operation(
        "resolve",
        "Mark as fixed",
        "task_alt",
        "Open offers are withdrawn, and the reporter is told.",
        _resolve,
        _may_become(Status.FIXED),
        ResolveForm,
    ),
    Operation(
        "confirm",
        "Confirm the fix",
        "thumb_up",
        "The volunteer who fixed it earns their reward, if there is one.",
        outcomes.confirm_fix,
        lambda problem: outcomes.may_confirm(problem, None),
        FixForm,
    ),
    Operation(
        "refer",
        "Refer to the city",
        "account_balance",
        "It goes to the category's contact or the campaign's city server, and the reporter is told. "
        "With neither, or before it is approved, it waits.",
        _refer,
        _may_become(Status.REFERRED),
        NoteForm,
    ),
    Operation(
        "reopen",
        "Reopen",
        "undo",
        "It needs fixing again. A reward that was waiting for confirmation is released.",
        outcomes.reopen_problem,
        _may_become(Status.REOPENED),
        ReopenForm,
    ),
    Operation(
        "reply",
        "Reply to the reporter",
        "reply",
        "Only the reporter sees it.",
        _reply,
        _can_be_told,
        ReplyForm,
    ),
    Operation(
        "recategorise",
        "Change category",
        "category",
        "If the new category is handled differently, the work starts afresh.",
        lambda problem, user, category: moderation.recategorise(problem, category, user),
        form=CategoryForm,
    ),
    Operation(
        "merge",
        "Merge as a duplicate",
        "merge",
        "The reporter and followers of a duplicate go on to follow the problem that you keep.",
        _merge,
        _may_become(Status.DUPLICATE),
        MergeForm,
        dangerous=True,
    ),
    Operation(
        "hide_text",
        "Hide the text",
        "visibility_off",
        "Only staff will see the description and the answers.",
        lambda problem, user: moderation.hide_description(problem, True, user),
        lambda problem: (problem.description or problem.answers) and not problem.description_hidden,
        form=None,
    ),
    Operation(
        "show_text",
        "Show the text",
        "visibility",
        "Everybody will see the description and the answers.",
        lambda problem, user: moderation.hide_description(problem, False, user),
        lambda problem: problem.description_hidden,
        form=None,
    ),
    Operation(
        "hide_photos",
        "Hide all photos",
        "hide_image",
        "Only staff will see them.",
        _hide_photos,
        lambda problem: len(problem.public_photos) > 1,
        form=None,
    ),
    Operation(
        "reject",
        "Reject",
        "block",
        "It is closed. The reporter is told, and may ask once for a second look.",
        outcomes.reject_problem,
        _may_become(Status.REJECTED),
        RejectForm,
        dangerous=True,
    ),
)
