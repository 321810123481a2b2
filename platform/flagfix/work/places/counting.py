"""Counts offers as their volunteer would.

A survey's question is stored as one offer for each place that it covers, and a round as one for each stop.
To the volunteer the question is one task, and so is a round that they never set out on. The stops of a round
that they took are each done or skipped by themselves, so each counts.
"""

from django.db.models import Exists, OuterRef, Q, QuerySet

from flagfix.core.dispatch.models import Offer, Task

ANSWERED_AS_ONE = Q(task__kind=Task.Kind.ANSWER) | Q(task__kind=Task.Kind.VISIT, accepted_at=None)


def once_each(wanted: Q) -> Q:
    """Selects the wanted offers, but of those that were answered as one only the first."""
    return wanted & ~Q(ANSWERED_AS_ONE, Exists(grouped_with_it(wanted).filter(pk__lt=OuterRef("pk"))))


def grouped_with_it(wanted: Q) -> QuerySet[Offer]:
    """For a subquery: the wanted offers in the outer offer's group."""
    return Offer.objects.filter(wanted, ANSWERED_AS_ONE, group=OuterRef("group"))
