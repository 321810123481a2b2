"""The group as a file that can be imported again: its volunteers, and those who are only listed."""

from collections.abc import Iterator
from typing import Any

from flagfix.staff.access import scoped, volunteers_of
from flagfix.staff.activity import NEVER_JOINED, last_active, tasks_done
from flagfix.transfer.invitees import STATES, invitees

COLUMNS = ("name", "email", "phone", "status", "campaign", "lat", "lon", "tasks_done", "last_active_at")


def group_rows(user: Any) -> Iterator[tuple[object, ...]]:
    """The only addresses in it are those that these campaigns' staff supplied. Positions are coarse."""
    volunteers = volunteers_of(user).select_related("person", "campaign").defer("campaign__area")
    volunteers = volunteers.annotate(
        done=tasks_done(user), active_at=last_active(user), never_joined=NEVER_JOINED
    )
    by_person: dict[int, Any] = {each.pk: each for each in volunteers.order_by("pk")}
    listed = scoped(invitees(), user).select_related("campaign", "supplied").defer("campaign__area")
    for invitation in listed.order_by("pk"):
        supplied = getattr(invitation, "supplied", None)
        addresses = (supplied.email, supplied.phone) if supplied else ("", "")
        volunteer = by_person.pop(invitation.person_id, None)
        if volunteer and not volunteer.never_joined:
            yield _volunteer_row(volunteer, addresses)
            continue
        work = (volunteer.done, volunteer.active_at) if volunteer else (0, None)
        status = STATES[invitation.state][0]
        yield (
            invitation.name,
            *addresses,
            status,
            invitation.campaign,
            invitation.lat,
            invitation.lon,
            *work,
        )
    for volunteer in by_person.values():
        yield _volunteer_row(volunteer, ("", ""))


def _volunteer_row(volunteer: Any, addresses: tuple[str, str]) -> tuple[object, ...]:
    home = (None, None) if volunteer.never_joined else (volunteer.home_lat, volunteer.home_lon)
    status = "Banned" if volunteer.person.banned else "Paused" if volunteer.paused else "Volunteer"
    return (
        str(volunteer),
        *addresses,
        status,
        volunteer.campaign,
        *home,
        volunteer.done,
        volunteer.active_at,
    )
