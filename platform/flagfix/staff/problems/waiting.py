"""Tasks that wait for a time at which to ask somebody. That passes by itself, so they need no staff."""

from typing import NamedTuple

from django.db.models import QuerySet

from flagfix.core.dispatch.models import Task
from flagfix.staff.badges import badge


class Wait(NamedTuple):
    label: str
    explanation: str


WAITS: dict[str, Wait] = {
    Task.Obstacle.NOT_FREE: Wait(
        "Waits for somebody to be free",
        "Those nearby are outside their hours, or have had enough offers for now. "
        "It is tried again every quarter of an hour.",
    ),
    Task.Obstacle.BETTER_MOMENT: Wait(
        "Waits for a better moment",
        "Those who are free now are unlikely to take it, so the policy spares them. "
        "If it cannot wait, press “Ask now”.",
    ),
}


def waiting_tasks() -> QuerySet[Task]:
    return Task.objects.filter(state=Task.State.OPEN, obstacle__in=WAITS, problem__isnull=False)


def wait_of(task: Task | None) -> Wait | None:
    return WAITS.get(task.obstacle) if task else None


def waiting_badge(task: Task | None) -> str:
    return badge(wait.label) if (wait := wait_of(task)) else ""
