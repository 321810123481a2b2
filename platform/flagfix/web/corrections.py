"""A flag's form is sent again. Whatever differs from the first time corrects the flag."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from django.db import transaction
from django.utils.translation import gettext as _

from flagfix.campaigns.answers import wording_of
from flagfix.core.problems.history import lock_problem, record, update_problem
from flagfix.core.problems.models import MOST_PHOTOS, Event, Photo, Problem
from flagfix.core.problems.photos import attach_photos
from flagfix.lib.errors import Refused
from flagfix.web.followers import change_address, follower_key, has_address, lock_people, without_copies


@dataclass(frozen=True)
class Correction:
    address: str
    answers: dict[str, str]
    email: str
    #: Loose ones, and those of the flag's own that are ticked.
    photos: Sequence[Photo]
    #: The keys of photos that the form showed, and that have been unticked.
    left_out: Collection[str]


@transaction.atomic
def correct_flag(problem: Problem, browser: str, correction: Correction) -> str:
    """Returns what to tell the reporter, which is nothing if nothing differs."""
    lock_people(problem, browser, correction.email)
    problem = lock_problem(problem.pk)
    reporter = problem.followers.get(key=follower_key(browser, problem))
    answers = {code: answer for code, answer in correction.answers.items() if answer}
    typed = {"address": correction.address, "answers": answers}
    fields = {name: value for name, value in typed.items() if value != getattr(problem, name)}
    others = [photo for photo in correction.photos if photo.problem_id is None]
    added = without_copies(others, problem)
    # They may show again what they hid themselves, but never what staff have had a hand in.
    reticked = [each.pk for each in correction.photos if each.problem_id == problem.pk and each.hidden]
    if reticked and (problem.campaign.approve_problems or problem.events.exclude(staff=None).exists()):
        reticked = []
    unticked = [each.pk for each in problem.public_photos if str(each.key) in correction.left_out]
    changes = [f"{name}: {value}" for name, value in fields.items()]
    changes += [f"photos added: {len(added)}"] if added else []
    changes += [f"photos hidden: {len(unticked)}"] if unticked else []
    changes += [f"photos shown again: {len(reticked)}"] if reticked else []
    if not changes and has_address(reporter, correction.email):
        return ""
    if not problem.is_open:
        raise Refused("closed", _("That flag has been closed since you sent it, so it cannot be changed."))
    if added and problem.photos.count() + len(added) > MOST_PHOTOS:
        raise Refused(
            "too_many_photos", _("A flag can have up to %(limit)s photos.") % {"limit": MOST_PHOTOS}
        )
    # What staff have approved must not change in public behind their backs.
    is_held = problem.published and problem.campaign.approve_problems and bool(fields or added)
    change_address(reporter, correction.email)
    if changes:
        Photo.objects.filter(pk__in=unticked).update(hidden=True)
        Photo.objects.filter(pk__in=reticked).update(hidden=False)
        attach_photos(problem, added, hidden=is_held)
        if "answers" in fields:
            fields["questions"] = problem.questions | wording_of(problem.category, answers)
        update_problem(problem, **({} if is_held else fields))
        record(
            problem, Event.Kind.FLAGGED, reporter.person, f"Corrected by the reporter. {'; '.join(changes)}"
        )
    if is_held:
        return _("You had already sent this flag. Staff can see what you added, but it is not public.")
    return _("You had already sent this flag, and your changes to it are saved.")
