"""Joins two accounts that have turned out to be one person's. The caller holds both people's locks.

Every row that points at the account that goes is found through the models, as for an export, and moved.
"""

from django.apps import apps
from django.db import IntegrityError, transaction
from django.db.models import Model, QuerySet

from flagfix import clock
from flagfix.core.joining.double_work import undo_double_work
from flagfix.core.people.contacts import put_in_order
from flagfix.core.people.models import Person, Standing, Volunteer, evidence_kept
from flagfix.core.privacy.erasure import lock_all_of
from flagfix.core.privacy.models import Proof, SignIn, SpentLinks
from flagfix.geo.visits import move_visits

# Whoever was signed in to the account that goes must sign in again.
NOT_MOVED = (Volunteer, SignIn, SpentLinks, Proof)


def merge(other: Person, into: Person) -> None:
    """`into` is a volunteer. Where both have a setting, theirs is kept."""
    problems = lock_all_of(into, other)
    undo_double_work(into, other, problems)
    contacts = [*into.contacts.all(), *other.contacts.all()]
    for follow in other.follows.all():
        both = into.follows.filter(problem=follow.problem_id)
        both.update(**{name: True for name in ("confirmed", "is_reporter") if getattr(follow, name)})
    if volunteer := Volunteer.objects.filter(person=other).first():
        _join_volunteers(volunteer, Volunteer.objects.get(person=into))
    for model in apps.get_models(include_auto_created=True):
        for field in model._meta.local_fields:
            if field.related_model in (Person, Volunteer) and model not in NOT_MOVED:
                _move(model, field.attname, other.pk, into.pk)
    put_in_order(contacts)
    Person.objects.filter(pk=other.pk).delete()


def _join_volunteers(other: Volunteer, kept: Volunteer) -> None:
    """What staff have decided about either holds for both, and so does the evidence for their reputation."""
    kept.suspended |= other.suspended
    kept.approved |= other.approved
    kept.joined_at = min(kept.joined_at, other.joined_at)
    if other.judged_at:
        now = clock.now()
        shares = [(each, evidence_kept(each.judged_at, now)) for each in (kept, other)]
        right = sum(each.right * share for each, share in shares)
        kept.right, kept.wrong = right, sum(each.wrong * share for each, share in shares)
        kept.judged_at = now
    kept.save()
    for standing in other.standings.all():
        both = Standing.objects.filter(volunteer=kept, campaign=standing.campaign_id)
        both.update(**{name: True for name in ("approved", "suspended") if getattr(standing, name)})
    move_visits(other.visitor, kept.visitor)


def _move(model: type[Model], column: str, old: int, new: int) -> None:
    """A row of which a person can have only one stays behind if they have it, and goes with its account."""
    rows = model._base_manager.filter(**{column: old})
    if not _try_to_update(rows, column, new):
        for pk in list(rows.values_list("pk", flat=True)):
            _try_to_update(rows.filter(pk=pk), column, new)


def _try_to_update(rows: QuerySet[Model], column: str, value: int) -> bool:
    try:
        with transaction.atomic():
            rows.update(**{column: value})
    except IntegrityError:
        return False
    return True
