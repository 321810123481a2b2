"""What a reporter does after sending a flag."""

from django.db.models import Q

from bots.dialogue.handlers import button, command, stale_button
from bots.dialogue.turn import Turn
from flagfix.core.problems.models import Follower, Problem
from flagfix.work.repairs import outcomes

MOST_LISTED = 10


@command("mine")
def list_mine(turn: Turn) -> None:
    turn.reply("news.mine", **_mine(turn))


@button("good")
def looks_good(turn: Turn, problem_id: int, shown: int = 1) -> None:
    problem = outcomes.confirm_fix(_own_problem(turn, problem_id), turn.person, shown=shown)
    _acknowledge(turn, "news.thanks_for_confirming", problem)


@button("still")
def still_there(turn: Turn, problem_id: int, shown: int = 1) -> None:
    problem = outcomes.reopen_problem(_own_problem(turn, problem_id), turn.person, shown=shown)
    _acknowledge(turn, "news.change", problem, news="reopened")


@button("dispute")
def dispute(turn: Turn, problem_id: int, shown: int = 1) -> None:
    problem = outcomes.dispute_rejection(_own_problem(turn, problem_id), turn.person, shown=shown)
    _acknowledge(turn, "news.disputed", problem)


def _mine(turn: Turn) -> dict[str, list[Problem]]:
    followed = Follower.objects.filter(person=turn.person).values("problem")
    problems = Problem.objects.filter(Q(reporter=turn.person) | Q(pk__in=followed)).select_related("category")
    newest = list(problems.order_by("-id")[:MOST_LISTED])
    own = [problem for problem in newest if problem.reporter_id == turn.person.pk]
    return {
        "problems": newest,
        "to_confirm": [problem for problem in own if outcomes.may_confirm(problem, turn.person)],
        "to_dispute": [problem for problem in own if outcomes.can_dispute(problem)],
    }


def _acknowledge(turn: Turn, name: str, problem: Problem, **context: str) -> None:
    # More than one row of buttons is /mine, where other problems still await an answer.
    if turn.pressed and turn.pressed.rows_of_buttons > 1:
        turn.show("news.mine", **_mine(turn))
    else:
        turn.remove_buttons()
    turn.reply(name, problem=problem, **context)


def _own_problem(turn: Turn, problem_id: int) -> Problem:
    problem = turn.person.problems.filter(pk=problem_id).first()
    if problem is None:
        raise stale_button()
    return problem
