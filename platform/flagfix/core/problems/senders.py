"""Keeps a person's flags together as one source after they are erased, or erasure would reset its limits."""

from datetime import timedelta

from django.db.models import Q

from flagfix import clock
from flagfix.core.people.models import Person
from flagfix.core.problems.models import OPEN, Status
from flagfix.lib.limits.counting import hashed

# A flag that was rejected or ran out of time counts against its source this long. See `repairs.sources`.
TURN_KEPT_FOR = timedelta(hours=24)


def keep_source_of(person: Person) -> None:
    """Before they are erased. Their open and lately rejected flags get a hash, as anonymous ones have."""
    recent = Q(status=Status.REJECTED, closed_at__gt=clock.now() - TURN_KEPT_FOR)
    person.problems.filter(Q(status__in=OPEN) | recent).update(sender=sender_hash(person))


def sender_hash(person: Person) -> str:
    return hashed(f"sender:{person.identity}")
