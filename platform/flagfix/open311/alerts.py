"""Tells staff of a referral that will not reach the city, or cannot be followed, without them."""

from datetime import timedelta

from django.db.models import Q, QuerySet

from flagfix import clock
from flagfix.celery import for_each
from flagfix.core.problems.alerts import alert_staff, send_digests
from flagfix.core.problems.history import lock_problem, record
from flagfix.core.problems.models import Attention, Event
from flagfix.open311.models import Case

State = Case.State

STUCK = Attention.OVERDUE
TRIES_TO_SEND = 6  # About an hour.
WAIT_FOR_RECEIPT = timedelta(minutes=15)
WAIT_FOR_NUMBER = timedelta(days=1)


def alert_stuck_cases() -> None:
    """Once for each, since the alert changes what the problem needs."""
    if stuck := list(_stuck()):
        for_each(stuck, _alert)
        send_digests()


def _stuck() -> QuerySet[Case]:
    now = clock.now()
    return Case.objects.filter(
        Q(state__in=[State.REFUSED, State.CLOSED])  # Closed by the city, and referred again since.
        | Q(state=State.WAITING, attempts__gte=TRIES_TO_SEND)
        | Q(state=State.UNSURE, sent_at__lte=now - WAIT_FOR_RECEIPT)
        | Q(state=State.TOKEN, sent_at__lte=now - WAIT_FOR_NUMBER),
        problem__attention=Attention.REFERRED,
    ).exclude(due_at__lte=now)  # After an outage, each gets its next try first.


def _alert(case: Case) -> None:
    problem = lock_problem(case.problem_id)
    if _stuck().filter(pk=case.pk).exists():
        said = f"Its city case is “{case.get_state_display()}”: see Open311 › Cases. {case.error}"
        record(problem, Event.Kind.ESCALATED, note=said.strip())
        alert_staff(problem, STUCK)
