"""Tells the people who care about a problem what happened to it."""

from typing import Any

from django.contrib.auth.models import User
from django.db.models import Q

from flagfix.outbox import messages
from flagfix.outbox.emails import queue_email
from flagfix.people.models import Person
from flagfix.problems.history import Actor, update_problem
from flagfix.problems.models import Attention, Problem


def tell_followers(problem: Problem, news: str, *, by: Actor = None, photo: str = "", **context: Any) -> None:
    """The reporter and everybody who said "me too", except whoever made the news."""
    followers = Person.objects.filter(follows__problem=problem)
    for person in {problem.reporter, *followers} - {None, by}:
        assert person
        is_reporter = person.pk == problem.reporter_id
        messages.send(
            person, f"news.{news}", photo=photo, problem=problem, is_reporter=is_reporter, **context
        )


def tell_reporter(problem: Problem, news: str, **context: Any) -> None:
    if problem.reporter:
        messages.send(problem.reporter, f"news.{news}", problem=problem, is_reporter=True, **context)


def alert_staff(problem: Problem, attention: Attention) -> None:
    """Puts the problem on the dashboard, and tells the campaign's Telegram group and mailbox."""
    update_problem(problem, attention=attention)
    campaign = problem.campaign
    if campaign.staff_chat_id:
        messages.send_to_chat(campaign.staff_chat_id, "staff.alert", problem=problem)
    for address in [campaign.staff_email] if campaign.staff_email else _staff_addresses(problem):
        queue_email(address, "alert", problem=problem)


def _staff_addresses(problem: Problem) -> list[str]:
    with_email = User.objects.filter(~Q(email=""), is_active=True).values_list("email", flat=True)
    return list(with_email.filter(campaigns=problem.campaign)) or list(with_email.filter(is_superuser=True))
