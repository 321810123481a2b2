"""Stops the offers of somebody who has stopped answering, and asks them once what they would like.

Every kind of rest is a pause, so dispatch knows only `Volunteer.paused`. `Volunteer.rest` tells them apart.
"""

from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Max, Q
from django.utils.translation import gettext as _

from assign import rules, week
from flagfix import clock
from flagfix.celery import for_each
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.tasks import ENDED_BY_VOLUNTEER
from flagfix.core.dispatch.volunteers import change_preferences
from flagfix.core.outbox.models import State
from flagfix.core.outbox.notices import tell
from flagfix.core.people.models import Rest, Volunteer
from flagfix.lib.errors import Refused

QUESTION = "resting.question"
FEWER, WEEKLY, BREAK, CARRY_ON = CHOICES = ("fewer", "weekly", "break", "carry_on")
BREAK_LASTS = timedelta(days=30)
WEEK = timedelta(days=7)
ASKED_AT_MOST_EVERY = timedelta(seconds=rules.REST_ASKED_EVERY)
BATCH = 100


def note_silence(volunteer: Volunteer) -> None:
    """An interruption has just gone unanswered. Offers that are still open stay so."""
    now, asked_at = clock.now(), volunteer.rest_asked_at
    if volunteer.paused or (asked_at and now - asked_at < ASKED_AT_MOST_EVERY):
        return
    if ignored_in_a_row(volunteer) >= rules.MOST_IGNORED:
        unchanged = {"paused": False, "settings_changed_at": volunteer.settings_changed_at}
        Volunteer.objects.filter(pk=volunteer.pk, **unchanged).update(paused=True, rest_due_at=now)


def ignored_in_a_row(volunteer: Volunteer) -> int:
    """The interruptions that reached them and ran out, since they last answered one or changed a setting."""
    answers = volunteer.offers.aggregate(
        accepted=Max("accepted_at"), ended=Max("closed_at", filter=Q(state__in=ENDED_BY_VOLUNTEER))
    )
    # Only one offer of a group is counted.
    ignored = volunteer.offers.filter(state=Offer.State.SILENT, counted=True)
    if since := max(filter(None, [volunteer.settings_changed_at, *answers.values()]), default=None):
        ignored = ignored.filter(created_at__gt=since)
    return ignored.exclude(notice__state=State.FAILED).count()


def ask_due() -> None:
    """A sweep. Puts the question to those whose offers have stopped, outside their quiet hours."""
    due = Volunteer.objects.filter(rest_due_at__lte=clock.now())

    def ask(pk: int) -> None:
        for volunteer in due.select_for_update(no_key=True).filter(pk=pk):
            now = clock.now()
            if ignored_in_a_row(volunteer) < rules.MOST_IGNORED:  # They have answered meanwhile.
                change_preferences(volunteer, paused=False)
            elif (awake_at := next_good_moment(volunteer, now)) > now:
                due.filter(pk=pk).update(rest_due_at=awake_at)
            else:
                due.filter(pk=pk).update(rest_due_at=None, rest_asked_at=now)
                tell(volunteer.person, QUESTION)

    for_each(due.values_list("pk", flat=True)[:BATCH], ask)


def end_breaks() -> None:
    """A sweep."""
    over = Volunteer.objects.filter(paused_until__lte=clock.now())

    def resume(pk: int) -> None:
        for volunteer in over.select_for_update(no_key=True).filter(pk=pk):
            change_preferences(volunteer, paused=False)

    for_each(over.values_list("pk", flat=True)[:BATCH], resume)


def answer(volunteer: Volunteer, choice: str) -> None:
    """Only the first answer counts, so that an old button cannot undo what they have set since."""
    if volunteer.rest != Rest.UNDECIDED:
        raise Refused("stale", _("You have already chosen, so nothing has changed."))
    choose(volunteer, choice)


@transaction.atomic
def choose(volunteer: Volunteer, choice: str) -> None:
    """`choice` is one of CHOICES. Choosing the rest that they already have moves none of its dates."""
    if choice not in CHOICES:
        raise Refused("bad_setting", _("That is not one of the choices."))
    if choice == FEWER:
        change_preferences(volunteer, paused=False, offers_per_day=1)
    elif choice == CARRY_ON:
        change_preferences(volunteer, paused=False)
    elif choice == WEEKLY and volunteer.rest != Rest.WEEKLY:
        change_preferences(volunteer, paused=True)
        volunteer.list_due_at = clock.now() + WEEK
        volunteer.save(update_fields=["list_due_at"])
    elif choice == BREAK and volunteer.rest != Rest.BREAK:
        change_preferences(volunteer, paused=True)
        volunteer.paused_until = clock.now() + BREAK_LASTS
        volunteer.save(update_fields=["paused_until"])


def next_good_moment(volunteer: Volunteer, now: datetime, free_hours: str = week.ANY_TIME) -> datetime:
    """The first moment outside their quiet hours, and within `free_hours` unless all of those are quiet."""
    local = now.astimezone(volunteer.zone)
    on_the_hour = local.replace(minute=0, second=0, microsecond=0)
    moments = [local, *(on_the_hour + timedelta(hours=n) for n in range(1, week.HOURS_IN_WEEK))]
    awake = [each for each in moments if not volunteer.is_quiet_at(each.hour)]
    free = (each for each in awake if week.allows(free_hours, each.weekday() * 24 + each.hour))
    return next(free, awake[0])
