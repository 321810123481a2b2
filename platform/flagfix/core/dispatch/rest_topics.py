"""Words the question about resting and the weekly list, and makes the link to the page that both lead to."""

from django.conf import settings

from flagfix import clock
from flagfix.core.dispatch import resting, weekly_list
from flagfix.core.outbox.models import Notice
from flagfix.core.outbox.topics import Wording
from flagfix.core.people.models import Rest, Volunteer
from flagfix.lib import tokens

LINK_LASTS_DAYS = 30


def word_rest(notice: Notice) -> Wording | None:
    volunteers = Volunteer.objects.select_related("person").filter(person__banned=False, suspended=False)
    if (volunteer := volunteers.filter(pk=notice.person_id or 0).first()) is None:
        return None
    link = settings.SITE_URL + rest_path(volunteer, clock.now().toordinal())
    if notice.name == resting.QUESTION:
        return Wording(notice.name, link=link) if volunteer.rest == Rest.UNDECIDED else None
    # One that has waited out the week would arrive together with the next.
    is_wanted = volunteer.rest == Rest.WEEKLY and clock.now() - notice.created_at < resting.WEEK
    tasks = weekly_list.tasks_for(volunteer) if is_wanted else []
    return Wording(notice.name, {"tasks": tasks}, link=link) if tasks else None


def rest_path(volunteer: Volunteer, day: int) -> str:
    return f"/rest/{day}/{_token(volunteer, day)}/"


def opens_page_of(volunteer: Volunteer, day: int, token: str) -> bool:
    """Nobody is reminded of the question, so its link works for as long as it is unanswered."""
    asked_at = volunteer.rest_asked_at
    is_awaited = volunteer.rest == Rest.UNDECIDED and asked_at is not None and day >= asked_at.toordinal()
    is_recent = clock.now().toordinal() - day <= LINK_LASTS_DAYS
    return (is_recent or is_awaited) and tokens.matches(token, _token(volunteer, day))


def _token(volunteer: Volunteer, day: int) -> str:
    return tokens.token_for("rest", volunteer.pk, int(volunteer.person.created_at.timestamp()), day)
