"""What staff do to somebody in their group. The row is an invitation or a volunteer."""

from typing import Any

from flagfix.core.people.models import Invitation, Person, Volunteer
from flagfix.core.problems.models import Problem
from flagfix.lib.errors import Refused
from flagfix.staff.access import volunteers_of
from flagfix.staff.group.forms import NameForm, WorkForm
from flagfix.staff.operations import Operation
from flagfix.transfer import roster
from flagfix.work.repairs.recording import record_check, record_fix


def _own_person(row: Invitation | Volunteer, user: Any) -> Person:
    """Somebody whom this campaign invited may since have been moved to another."""
    if Volunteer.objects.filter(pk=row.person_id).exclude(pk__in=volunteers_of(user).values("pk")).exists():
        raise Refused("not_theirs", f"{row} is listed in another campaign, so ask an administrator.")
    return row.person


def _record(row: Invitation | Volunteer, user: Any, problem: Problem, work: str) -> None:
    if work == "fixed":
        record_fix(problem, _own_person(row, user))
    else:
        record_check(problem, _own_person(row, user), user)


def _is_own(row: Any) -> bool:
    return getattr(row, "is_own", True)


RENAME = Operation(
    "rename",
    "Correct the name",
    "edit",
    "Staff see this name, and no chat's name replaces it.",
    lambda row, user, name: roster.rename(_own_person(row, user), name),
    _is_own,
    NameForm,
    in_bulk=False,
)
RECORD_WORK = Operation(
    "record",
    "Record work",
    "task_alt",
    "It counts as their task, and the reporter is told. They are sent nothing, and it earns no reward.",
    _record,
    _is_own,
    WorkForm,
    in_bulk=False,
)
