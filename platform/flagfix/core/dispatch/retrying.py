"""Gives waiting tasks an early look when somebody near them has joined, moved or changed their limits."""

from django.db.models import Exists, OuterRef, Q

from flagfix import clock
from flagfix.celery import wake
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.roster import Candidate, moment_in, roster_of
from flagfix.core.people.models import Volunteer
from flagfix.core.people.standing import campaigns_open_to
from flagfix.geo.nearby import nearest, within

# One volunteer can take only a few, so the cost need not grow with the backlog. The rest keep their turn.
MOST_RETRIED = 10


def retry_nearest(volunteer: Volunteer) -> None:
    now, around = clock.now(), (volunteer.lat, volunteer.lon, volunteer.radius_km)
    # One that is due may be in a worker's hands, about to wait for want of this very volunteer.
    waiting = Task.objects.filter(Q(due_at__lte=now) | Q(due_at__gt=now, in_backlog=True))
    if not within(waiting, *around).exists():
        return
    roster = roster_of([Candidate.of(volunteer)], now)
    campaigns = [
        campaign
        for campaign in campaigns_open_to(volunteer).only("time_zone")
        if roster.table(moment_in(campaign, now), is_fresh=False).capacity.any()
    ]
    asked = Offer.objects.filter(task=OuterRef("pk"), volunteer=volunteer).exclude(
        state=Offer.State.WITHDRAWN
    )
    for_them = waiting.filter(~Exists(asked), campaign__in=campaigns).exclude(
        Q(category__in=volunteer.skipped_categories.all()) | Q(obstacle=Task.Obstacle.UNWANTED)
    )
    if ids := [row[0] for row in nearest(for_them.values_list("pk"), *around, MOST_RETRIED)]:
        Task.objects.filter(pk__in=ids, due_at__isnull=False).update(due_at=now)
        wake("dispatch")
