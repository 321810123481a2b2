"""Following a problem without Telegram: "me too" from a browser, and news by email."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from uuid import UUID

from django.conf import settings
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from flagfix import clock
from flagfix.core.outbox.models import Email
from flagfix.core.problems.history import lock_problem, record
from flagfix.core.problems.models import Event, Follower, Photo, Problem
from flagfix.core.problems.notices import email_follower
from flagfix.core.problems.photos import attach_photos, delete_photos
from flagfix.lib.errors import Refused
from flagfix.lib.limits.counting import count
from flagfix.web.digests import digest

CONFIRMATIONS_A_DAY = 10  # To one mailbox, whoever asks for them.
DOUBLE_SUBMIT = timedelta(minutes=1)


def follower_key(browser: str, problem: Problem) -> UUID:
    """The same for one browser and problem, so that nobody counts twice, yet unknown to the browser."""
    return UUID(digest("follower", browser, problem.pk))


def proof_of_address(follower: Follower) -> str:
    """Tied to the address, so that a link sent to one mailbox cannot confirm another."""
    return digest("address", follower.key.hex, follower.email)


@transaction.atomic
def follow(
    problem: Problem,
    browser: str,
    *,
    email: str = "",
    is_reporter: bool = False,
    words: str = "",
    photos: Sequence[Photo] = (),
) -> None:
    """What they wrote and photographed joins the problem's record, as it does in the chat."""
    problem = lock_problem(problem.pk)
    if not problem.is_open:
        raise Refused("closed", _("That problem has just been closed, so please flag yours as a new one."))
    known = _known_follower(problem, browser, email)
    follower = known or problem.followers.create(key=follower_key(browser, problem), is_reporter=is_reporter)
    is_repeat = known and (not words or problem.events.filter(note=words).exists())
    if not (is_reporter or is_repeat):
        record(problem, Event.Kind.FOLLOWED, note=words)
    attach_photos(problem, without_copies(photos, problem), hidden=problem.campaign.approve_problems)
    # The same browser may be a double click. From another, the link is what they came for.
    if email and not (follower.key == follower_key(browser, problem) and _was_just_asked(follower, email)):
        _ask_to_confirm(follower, email)


def without_copies(photos: Sequence[Photo], problem: Problem) -> list[Photo]:
    """Deletes those that the problem has already, since a form that is sent again sends its files again."""
    held = {_thumbnail(photo) for photo in problem.photos.all()} if photos else set()
    copies = [photo.pk for photo in photos if held and _thumbnail(photo) in held]
    delete_photos(Photo.objects.filter(pk__in=copies, problem=None))
    return [photo for photo in photos if photo.pk not in copies]


def change_address(follower: Follower, email: str) -> None:
    """Erases the old one, with any email to it that still waits. The caller holds the problem's lock."""
    if email != follower.email:
        stop_emails(follower)
        follower.refresh_from_db()
        if email:
            _ask_to_confirm(follower, email)


def _thumbnail(photo: Photo) -> bytes:
    with suppress(FileNotFoundError), default_storage.open(photo.thumbnail_name) as file:
        return bytes(file.read())
    return photo.key.bytes


def _known_follower(problem: Problem, browser: str, email: str) -> Follower | None:
    """Somebody is counted once: by their browser, by their address, or by a duplicate that they followed."""
    if own := problem.followers.filter(key=follower_key(browser, problem)).first():
        return own
    if email and (by_address := problem.followers.filter(email=email).first()):
        return by_address
    keys = [follower_key(browser, duplicate) for duplicate in problem.duplicates.only("pk")]
    if (before := Follower.objects.filter(key__in=keys).select_related("problem").first()) is None:
        return None
    # Merging copied them. Copies with no address are all alike, so any one of them can become theirs.
    copies = problem.followers.filter(email=before.email, person=None).order_by("pk")
    if before.email:
        return copies.first()
    if copy := copies.filter(created_at__gte=before.problem.closed_at, is_reporter=False).first():
        copy.key = follower_key(browser, problem)
        copy.save(update_fields=["key"])
    return copy


def _was_just_asked(follower: Follower, email: str) -> bool:
    is_unchanged = (follower.email, follower.language) == (email, _language())
    return is_unchanged and clock.now() - follower.created_at < DOUBLE_SUBMIT


def _language() -> str:
    return get_language() or settings.LANGUAGE_CODE


def _ask_to_confirm(follower: Follower, email: str) -> None:
    """Writes to a known address as to a new one, so the page says the same for both."""
    try:
        count(f"mailbox:{email}", CONFIRMATIONS_A_DAY, timedelta(days=1))
    except Refused as refusal:
        words = _("We have written to that address many times today. Leave it out, or try again tomorrow.")
        raise Refused(refusal.code, words) from refusal
    if known := follower.problem.followers.filter(email=email).first():
        follower = known
    elif follower.email_confirmed:  # Two people share the browser.
        follower = Follower(problem=follower.problem)
    follower.email, follower.language = email, _language()
    if not follower.email_confirmed:
        follower.created_at = clock.now()  # The time allowed for confirming runs from here.
    follower.save()
    link = f"{settings.SITE_URL}/updates/{follower.key}/confirm/{proof_of_address(follower)}/"
    email_follower(follower, "confirm_address", link=link)


def confirm_address(follower: Follower) -> None:
    _with_merged(follower).update(email_confirmed=True)


@transaction.atomic
def stop_emails(follower: Follower) -> None:
    """The address is erased, from the outbox too, with any news that still waits. Their "me too" stays."""
    copies = _with_merged(follower)
    for key in copies.values_list("key", flat=True):
        Email.objects.filter(to=follower.email, headers__icontains=str(key)).delete()
    copies.update(email="", email_confirmed=False)


def _with_merged(follower: Follower) -> QuerySet[Follower]:
    """Merging copies followers, and a link from any of their emails speaks for all the copies."""
    survivor = follower.problem.duplicate_of_id or follower.problem_id
    family = Q(problem=survivor) | Q(problem__duplicate_of=survivor)
    return Follower.objects.filter(family, email=follower.email).exclude(email="")
