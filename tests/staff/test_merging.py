"""A merge cannot be undone, so it must not bury a problem."""

import pytest

from flagfix.work.repairs import outcomes
from tests.staff.office import PROBLEMS, act, fresh, text, told


def test_merging_three_into_one_says_that_two_were_merged(ours):
    problems = [ours.problem() for _ in range(3)]
    assert "done for 2 problems" in told(act(ours.client, PROBLEMS, "merge", problems, near=problems[0].pk))


@pytest.mark.parametrize(
    ("end", "reason"),
    [(outcomes.reject_problem, "was rejected"), (outcomes.resolve_problem, "was fixed before")],
)
def test_an_open_problem_is_not_merged_into_one_that_had_ended(ours, end, reason):
    ended, problem = end(ours.problem()), ours.problem()
    assert reason in told(ours.do(PROBLEMS, problem, "merge", number=ended.pk))
    assert fresh(problem).status == "flagged"


def test_two_unapproved_flags_are_suggested_to_each_other_and_can_be_merged(ours):
    published = ours.problem("graffiti")
    ours.configure(approve_problems=True)
    first, second = ours.problem(), ours.problem(km=0.007)
    assert "May be the same as" in text(ours.client.get(f"{PROBLEMS}{first.pk}/change/"))
    assert f"{first}, 7 m away" in text(ours.client.get(f"{PROBLEMS}{second.pk}/do/merge/"))
    assert "Approve it first" in told(ours.do(PROBLEMS, published, "merge", number=first.pk))
    ours.do(PROBLEMS, second, "merge", near=first.pk)
    assert fresh(second).duplicate_of == first
