"""Tells the people who care about a problem what happened to it. `topics` words the news."""

from typing import Any

from flagfix.core.outbox.models import Notice
from flagfix.core.outbox.notices import tell_each
from flagfix.core.people.models import Person
from flagfix.core.problems.history import Actor
from flagfix.core.problems.models import Problem, Status


def tell_followers(problem: Problem, news: str, *, by: Actor = None, **about: Any) -> None:
    """The reporter and everybody who said "me too", except whoever made the news."""
    readers = readers_of(problem)
    if isinstance(by, Person):
        readers.pop(by.pk, None)
    _tell(problem, news, readers, about)


def tell_reporter(problem: Problem, news: str, **about: Any) -> None:
    _tell(problem, news, readers_of(problem, is_reporter=True), about)


def readers_of(problem: Problem, **among_followers: bool) -> dict[int, bool]:
    """For each person who wants its news, whether they are its reporter."""
    followers = problem.followers.filter(confirmed=True, person__isnull=False, **among_followers)
    readers = dict(followers.values_list("person", "is_reporter"))
    return ({problem.reporter_id: True} if problem.reporter_id else {}) | readers


def _tell(problem: Problem, news: str, readers: dict[int, bool], about: dict[str, Any]) -> None:
    about["problem"] = problem.pk
    if readers and news in (Status.FIXED, Status.REJECTED):
        about["ending"] = problem.ending_number
    tell_each(
        [
            Notice(person_id=person, name=f"news.{news}", about=_for_reader(about, is_reporter))
            for person, is_reporter in readers.items()
        ]
    )


def _for_reader(about: dict[str, Any], is_reporter: bool) -> dict[str, Any]:
    """A note is for the reporter alone."""
    return about | {"is_reporter": is_reporter} | ({} if is_reporter else {"note": ""})
