"""Whether a volunteer's last position shows that they are at a task, and if not, why."""

from datetime import timedelta

from django.utils.translation import gettext as _

from flagfix import clock
from flagfix.core.dispatch.models import Task
from flagfix.core.people.models import Volunteer
from flagfix.geo.cells import km_between
from flagfix.geo.distances import distance
from flagfix.lib.errors import Refused

PRESENT_WITHIN_KM = 0.2
PRESENT_FOR = timedelta(minutes=10)
SMALLEST_SHOWN_KM = 0.01  # Distances are shown rounded to this.


class NotPresent(Refused):
    """`why` says what is wrong with their last position. It is empty if they have sent none."""

    def __init__(self, why: str = "") -> None:
        self.why = why
        advice = _(
            "This needs you to be at the spot. Send your current location from there, then answer again."
        )
        super().__init__("not_present", f"{why} {advice}".strip())


def check_presence(volunteer: Volunteer, task: Task, within_km: float = PRESENT_WITHIN_KM) -> None:
    check_position(volunteer)
    km = km_between(volunteer.lat, volunteer.lon, task.lat, task.lon)
    if km > within_km:
        # Rounding must not make the two distances read the same.
        shown = {"distance": distance(max(km, within_km + SMALLEST_SHOWN_KM)), "limit": distance(within_km)}
        raise NotPresent(
            _("Your last location is %(distance)s from the spot, and must be within %(limit)s.") % shown
        )


def check_position(volunteer: Volunteer) -> None:
    """Refuses unless their last position is evidence of where they stand now."""
    if volunteer.located_at is None:
        raise NotPresent
    if clock.now() - volunteer.located_at > PRESENT_FOR:
        minutes = {"minutes": PRESENT_FOR // timedelta(minutes=1)}
        raise NotPresent(_("Your last location is more than %(minutes)s minutes old.") % minutes)
    if not volunteer.located_first_hand:
        raise NotPresent(
            _(
                "Your last location does not count: it must come straight from your device, "
                "and not be forwarded, typed or a named place."
            )
        )
