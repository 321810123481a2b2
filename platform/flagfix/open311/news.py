"""What the city's word does to a problem, whether it was posted to us or we asked for it."""

from flagfix.core.problems.history import record, update_problem
from flagfix.core.problems.models import LONGEST_DESCRIPTION, Event, Problem, Status
from flagfix.core.problems.notices import tell_reporter
from flagfix.work.repairs import outcomes


def take_news(problem: Problem, says: Status | None, note: str, *, quietly: bool = False) -> Event:
    """The caller holds the problem's lock. News that does not fit its status becomes a line of history."""
    note = note[:LONGEST_DESCRIPTION]
    if says == Status.FIXED and problem.is_open:
        outcomes.resolve_problem(problem, None, note)
    elif says == Status.REJECTED and problem.is_open:
        outcomes.reject_problem(problem, None, note, by_city=True)
    elif says == Status.REOPENED and outcomes.may_confirm(problem, None):
        outcomes.reopen_problem(problem, None, note)
    else:
        update_problem(problem)
        if note and problem.is_open and not quietly:
            tell_reporter(problem, "city_update", note=note)
        return record(problem, Event.Kind.CITY_UPDATE, note=note)
    return problem.events.filter(kind=says).latest("pk")
