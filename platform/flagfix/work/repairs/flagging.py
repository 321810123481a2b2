"""How a problem comes in, from any entrance."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.utils.translation import gettext as _

from flagfix.campaigns.answers import clean_answers, wording_of
from flagfix.campaigns.coverage import campaign_for
from flagfix.campaigns.models import Category
from flagfix.core.dispatch.aliases import with_same_mailbox
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.tasks import bar, open_task_of
from flagfix.core.people.models import Person
from flagfix.core.problems.history import lock_problem, record
from flagfix.core.problems.models import LONGEST_DESCRIPTION, MOST_PHOTOS, Event, Photo, Problem
from flagfix.core.problems.photos import attach_photos
from flagfix.lib.errors import Refused
from flagfix.lib.limits.counting import count, lock
from flagfix.lib.text import clean_text
from flagfix.work.repairs.steps import take_next_step


@transaction.atomic
def flag_problem(
    category: Category,
    lat: float,
    lon: float,
    *,
    description: str = "",
    photos: Sequence[Photo] = (),
    answers: Mapping[str, object] | None = None,
    address: str = "",
    reporter: Person | None = None,
    source: str = "chat",
    source_id: str = "",
    network_address: str = "",
) -> Problem:
    """A repeated `source_id` gives the problem that it made the first time.

    `network_address` is where an anonymous flag came from. Only a keyed hash of it is stored.
    """
    if source_id and (known := Problem.objects.filter(source=source, source_id=source_id).first()):
        return known
    if not category.active:
        raise Refused(
            "category_not_covered", _("Sorry, we do not handle this kind of problem at that place.")
        )
    if len(photos) > MOST_PHOTOS:
        raise Refused(
            "too_many_photos", _("A flag can have up to %(limit)s photos.") % {"limit": MOST_PHOTOS}
        )
    if reporter:
        _check_reporter(reporter)
    # Flags that one source sends at once are taken one by one, so that each sees how many came before.
    sender = lock(f"network:{network_address}") if network_address and not reporter else ""
    campaign = campaign_for(lat, lon, category)
    answers = clean_answers(category, answers or {})
    fields = {
        "category": category,
        "campaign": campaign,
        "lat": lat,
        "lon": lon,
        "description": clean_description(description),
        "answers": answers,
        "questions": wording_of(category, answers),
        "address": clean_text(address)[:300],
        "reporter": reporter,
        "sender": sender,
        "published": not campaign.approve_problems,
    }
    if source_id:
        problem, is_new = Problem.objects.get_or_create(source=source, source_id=source_id, defaults=fields)
        if not is_new:
            return problem
    else:
        problem = Problem.objects.create(source=source, **fields)
    attach_photos(problem, photos)
    record(problem, Event.Kind.FLAGGED, reporter)
    take_next_step(problem)
    return problem


@transaction.atomic
def follow_problem(
    problem: Problem, person: Person, words: str = "", photos: Sequence[Photo] = ()
) -> Problem:
    """ "Me too". What they wrote and photographed joins the problem's record."""
    problem = lock_problem(problem.pk)
    if not problem.is_open:
        raise Refused("closed", _("That problem has just been closed, so please flag yours as a new one."))
    is_new = False
    if person.pk != problem.reporter_id:
        is_new = problem.followers.update_or_create(person=person, defaults={"confirmed": True})[1]
    if is_new or words or photos:
        record(problem, Event.Kind.FOLLOWED, person, clean_description(words))
    attach_photos(problem, photos, hidden=problem.campaign.approve_problems)
    bar_from_verifying(problem, [person.pk])
    return problem


def bar_from_verifying(problem: Problem, people: list[int]) -> None:
    """Whoever says "me too" has flagged it too, and nobody verifies their own flag."""
    task = open_task_of(problem)
    if task and task.kind == Task.Kind.VERIFY:
        bar(task, with_same_mailbox(people), Offer.Withdrawal.OWN_FLAG)


def clean_description(text: str) -> str:
    if len(text) > LONGEST_DESCRIPTION:
        limit = {"limit": LONGEST_DESCRIPTION}
        raise Refused("too_long", _("Please keep it within %(limit)s characters.") % limit)
    return clean_text(text)


def _check_reporter(reporter: Person) -> None:
    if reporter.banned:
        raise Refused("banned", _("Staff have stopped this account from flagging."))
    count(f"flags by:{reporter.identity}", settings.FLAGS_PER_HOUR, timedelta(hours=1))
