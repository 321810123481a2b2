"""A list of what is near, once a week, for a volunteer who wants that in place of offers."""

from flagfix import clock
from flagfix.celery import for_each
from flagfix.core.dispatch.close_by import suggestions
from flagfix.core.dispatch.models import Task
from flagfix.core.dispatch.resting import BATCH, WEEK, next_good_moment
from flagfix.core.dispatch.volunteers import change_preferences
from flagfix.core.outbox.notices import tell
from flagfix.core.people.models import Rest, Volunteer

LIST = "resting.weekly_list"
MOST_LISTED = 5


def tasks_for(volunteer: Volunteer) -> list[Task]:
    return suggestions(volunteer, volunteer.lat, volunteer.lon, volunteer.radius_km, MOST_LISTED)


def send_due() -> None:
    """A sweep. The next date and the notice are stored together under a lock, so a week has one list."""
    due = Volunteer.objects.filter(list_due_at__lte=clock.now())

    def send(pk: int) -> None:
        for volunteer in due.select_for_update(no_key=True).filter(pk=pk):
            now = clock.now()
            moment = next_good_moment(volunteer, now, volunteer.free_hours)
            due.filter(pk=pk).update(list_due_at=moment if moment > now else moment + WEEK)
            if moment <= now:
                tell(volunteer.person, LIST)  # Its topic drops it if there is nothing to list.

    for_each(due.values_list("pk", flat=True)[:BATCH], send)


def stop(volunteer: Volunteer) -> None:
    """Their offers stay paused. Without a list to stop, nothing changes."""
    if volunteer.rest == Rest.WEEKLY:
        change_preferences(volunteer, paused=True)
