"""What a volunteer has done in the campaigns that a member of staff may see, for `annotate`."""

from typing import Any

from django.db.models import Case, Exists, OuterRef, Q, Subquery, When
from django.db.models.functions import Coalesce, Greatest

from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.tasks import ENDED_BY_VOLUNTEER
from flagfix.core.people.models import Contact
from flagfix.core.problems.models import Event
from flagfix.staff.access import scoped
from flagfix.staff.figures import count_of
from flagfix.work.places.counting import once_each

DONE = once_each(Q(state=Offer.State.DONE))
#: A condition on volunteers: staff have recorded work for them, but they never joined. Their home is a guess.
NEVER_JOINED = Q(paused=True) & ~Q(Exists(Contact.objects.filter(person=OuterRef("pk"), confirmed=True)))


def tasks_done(user: Any) -> Subquery:
    return count_of(scoped(Offer.objects.filter(DONE, volunteer=OuterRef("pk")), user, "task__campaign"))


def last_active(user: Any) -> Greatest:
    """When they last answered an offer or added to a problem. An offer that ran out is not their doing."""
    offers = scoped(Offer.objects.filter(volunteer=OuterRef("pk")), user, "task__campaign").annotate(
        at=Case(When(state__in=ENDED_BY_VOLUNTEER, then="closed_at"), default="accepted_at")
    )
    answered = Subquery(offers.filter(at__isnull=False).order_by("-at").values("at")[:1])
    events = scoped(Event.objects.filter(person=OuterRef("pk")), user, "problem__campaign")
    added = Subquery(
        events.exclude(kind=Event.Kind.GIVEN_BACK).order_by("-created_at").values("created_at")[:1]
    )
    return Greatest(Coalesce(answered, added), Coalesce(added, answered))  # SQLite's is null if either is.
