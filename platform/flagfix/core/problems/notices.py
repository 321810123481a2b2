"""Tells the people who care about a problem what happened to it."""

from typing import Any

from django.conf import settings
from django.db.models import QuerySet

from flagfix.core.outbox import messages
from flagfix.core.outbox.emails import queue_email
from flagfix.core.people.models import Person
from flagfix.core.problems.history import Actor
from flagfix.core.problems.models import Follower, Problem


def tell_followers(problem: Problem, news: str, *, by: Actor = None, photo: str = "", **context: Any) -> None:
    """The reporter and everybody who said "me too", except whoever made the news."""
    followers = Person.objects.filter(follows__problem=problem)
    for person in {problem.reporter, *followers} - {None, by}:
        assert person
        is_reporter = person.pk == problem.reporter_id
        messages.send(
            person, f"news.{news}", photo=photo, problem=problem, is_reporter=is_reporter, **context
        )
    for follower in _by_email(problem):
        email_follower(follower, "news", news=news, **context)


def tell_reporter(problem: Problem, news: str, **context: Any) -> None:
    if problem.reporter:
        messages.send(problem.reporter, f"news.{news}", problem=problem, is_reporter=True, **context)
    for follower in _by_email(problem).filter(is_reporter=True):
        email_follower(follower, "news", news=news, **context)


def email_follower(follower: Follower, name: str, **context: Any) -> None:
    """Every such email can be stopped in one click, from its text or its headers (RFC 8058)."""
    stop_url = f"{settings.SITE_URL}/updates/{follower.key}/stop/"
    headers = {
        "List-Unsubscribe": f"<{stop_url}>",
        "List-Unsubscribe-Post": "List-Unsubscribe=One-Click",
        "Auto-Submitted": "auto-generated",
    }
    about = {"problem": follower.problem, "is_reporter": follower.is_reporter, "stop_url": stop_url}
    about["site_name"] = settings.SITE_NAME
    queue_email(follower.email, name, language=follower.language, headers=headers, **about | context)


def _by_email(problem: Problem) -> QuerySet[Follower]:
    return problem.followers.filter(email_confirmed=True).exclude(email="")
