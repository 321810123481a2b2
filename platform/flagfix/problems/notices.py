"""Tells the people who care about a problem what happened to it."""

from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.db.models import Q, QuerySet

from flagfix.outbox import messages
from flagfix.outbox.emails import queue_email
from flagfix.people.models import Person
from flagfix.problems.history import Actor, update_problem
from flagfix.problems.models import Attention, Follower, Problem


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


def alert_staff(problem: Problem, attention: Attention) -> None:
    """Puts the problem on the dashboard, and tells the campaign's Telegram group and mailbox."""
    update_problem(problem, attention=attention)
    campaign = problem.campaign
    if campaign.staff_chat_id:
        messages.send_to_chat(campaign.staff_chat_id, "staff.alert", problem=problem)
    for address in [campaign.staff_email] if campaign.staff_email else _staff_addresses(problem):
        queue_email(address, "alert", problem=problem)


def _by_email(problem: Problem) -> QuerySet[Follower]:
    return problem.followers.filter(email_confirmed=True).exclude(email="")


def _staff_addresses(problem: Problem) -> list[str]:
    with_email = User.objects.filter(~Q(email=""), is_active=True).values_list("email", flat=True)
    return list(with_email.filter(campaigns=problem.campaign)) or list(with_email.filter(is_superuser=True))
