"""Following a problem from a browser: "me too", and news by email."""

from collections.abc import Sequence
from datetime import timedelta
from uuid import UUID

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from flagfix import clock
from flagfix.core.dispatch.volunteers import regain_contact
from flagfix.core.joining.newcomers import claim_email
from flagfix.core.outbox.channels import EMAIL
from flagfix.core.outbox.models import ONLY_HERE, Priority
from flagfix.core.outbox.notices import tell_at
from flagfix.core.people.contacts import lock_contact
from flagfix.core.people.models import Contact, Person
from flagfix.core.privacy.erasure import stop_following
from flagfix.core.problems.history import lock_problem, record
from flagfix.core.problems.models import Event, Follower, Photo, Problem
from flagfix.core.problems.photos import attach_photos, delete_photos
from flagfix.lib.emails import mailbox_of
from flagfix.lib.errors import Refused
from flagfix.lib.limits.counting import count
from flagfix.lib.locales import current_language
from flagfix.web.digests import digest
from flagfix.work.repairs.flagging import bar_from_verifying

CONFIRMATIONS_A_DAY = 10  # To one mailbox, whoever asks for them.
DOUBLE_SUBMIT = timedelta(minutes=1)


def follower_key(browser: str, problem: Problem) -> UUID:
    """The same for one browser and problem, so that nobody counts twice, yet unknown to the browser."""
    return UUID(digest("follower", browser, problem.pk))


def proof_of_address(follower: Follower, address: str) -> str:
    """Tied to the address, so that a link sent to one mailbox cannot confirm another."""
    return digest("address", follower.key.hex, address)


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
    lock_people(problem, browser, email)
    contact = _contact_for(email) if email else None
    problem = lock_problem(problem.pk)
    if not problem.is_open:
        raise Refused("closed", _("That problem has just been closed, so please flag yours as a new one."))
    known = _known_follower(problem, browser, contact)
    follower = known or problem.followers.create(key=follower_key(browser, problem), is_reporter=is_reporter)
    is_repeat = known and (not words or problem.events.filter(note=words).exists())
    if not (is_reporter or is_repeat):
        record(problem, Event.Kind.FOLLOWED, contact.person if contact else None, words)
    attach_photos(problem, without_copies(photos, problem), hidden=problem.campaign.approve_problems)
    # The same browser may be a double click. From another, the link is what they came for.
    is_same_browser = follower.key == follower_key(browser, problem)
    if contact and not (is_same_browser and _was_just_asked(follower, contact)):
        _ask_to_confirm(follower, contact)


def lock_people(problem: Problem, browser: str, email: str) -> None:
    """Whoever has the address that this browser gave before, or gives now. They come before the problem."""
    before = problem.followers.filter(key=follower_key(browser, problem)).values("person")
    now = Contact.objects.filter(channel=EMAIL, address=email).values("person")
    ids = [row["person"] for rows in (before, now) for row in rows if row["person"]]
    list(Person.objects.filter(pk__in=ids).select_for_update(no_key=True).order_by("pk").values_list("pk"))


def without_copies(photos: Sequence[Photo], problem: Problem) -> list[Photo]:
    """Deletes those that the problem has already, since a form that is sent again sends its files again."""
    held = set(problem.photos.values_list("fingerprint", flat=True)) if photos else set()
    copies = [photo.pk for photo in photos if photo.fingerprint and photo.fingerprint in held]
    delete_photos(Photo.objects.filter(pk__in=copies, problem=None))
    return [photo for photo in photos if photo.pk not in copies]


def has_address(follower: Follower, email: str) -> bool:
    return email in (follower.emails or [""])


def change_address(follower: Follower, email: str) -> None:
    """Erases the old one, with any email to it that still waits. The caller has used `lock_people`."""
    if not has_address(follower, email):
        stop_emails(follower)
        follower.refresh_from_db()
        if email:
            _ask_to_confirm(follower, _contact_for(email))


def _contact_for(email: str) -> Contact:
    """An address that we do not know becomes a person, who cannot be reached until they confirm it."""
    contact = claim_email(email, current_language())
    if contact.person.banned:
        raise Refused("banned", _("That address cannot be used here."))
    return contact


def _known_follower(problem: Problem, browser: str, contact: Contact | None) -> Follower | None:
    """Somebody is counted once: by their browser, by their address, or by a duplicate that they followed."""
    if own := problem.followers.filter(key=follower_key(browser, problem)).first():
        return own
    if contact and (by_address := problem.followers.filter(person=contact.person).first()):
        return by_address
    keys = [follower_key(browser, duplicate) for duplicate in problem.duplicates.only("pk")]
    if (before := Follower.objects.filter(key__in=keys).select_related("problem").first()) is None:
        return None
    # Merging copied them. Copies with no address are all alike, so any one of them can become theirs.
    copies = problem.followers.filter(person=before.person_id).order_by("pk")
    if before.person_id:
        return copies.first()
    if copy := copies.filter(created_at__gte=before.problem.closed_at, is_reporter=False).first():
        copy.key = follower_key(browser, problem)
        copy.save(update_fields=["key"])
    return copy


def _was_just_asked(follower: Follower, contact: Contact) -> bool:
    is_unchanged = follower.person_id == contact.person_id and contact.person.language == current_language()
    return is_unchanged and clock.now() - follower.created_at < DOUBLE_SUBMIT


def _ask_to_confirm(follower: Follower, contact: Contact) -> None:
    """Writes to a known address as to a new one, so the page says the same for both."""
    try:
        count(f"mailbox:{mailbox_of(contact.address)}", CONFIRMATIONS_A_DAY, timedelta(days=1))
    except Refused as refusal:
        words = _("We have written to that address many times today. Leave it out, or try again tomorrow.")
        raise Refused(refusal.code, words) from refusal
    person = contact.person
    if known := follower.problem.followers.filter(person=person).first():
        follower = known
    elif follower.confirmed:  # Two people share the browser.
        follower = Follower(problem=follower.problem)
    else:
        stop_emails(follower)  # They are correcting an address, if they gave one before.
    follower.person = person
    if not follower.confirmed:
        follower.created_at = clock.now()  # The time allowed for confirming runs from here.
    follower.save()
    if follower.is_reporter:  # At once, since volunteers are asked before any address is confirmed.
        bar_from_verifying(follower.problem, [person.pk])
    if not contact.confirmed:  # Once it is, only its owner may change their language.
        Person.objects.filter(pk=person.pk).update(language=current_language())
    about = {"problem": follower.problem_id, "language": current_language(), ONLY_HERE: True}
    tell_at(contact, "follows.confirm", Priority.NEWS, **about)


@transaction.atomic
def confirm_address(follower: Follower, address: str) -> None:
    if contact := lock_contact(EMAIL, address):
        if contact.confirmed and not follower.confirmed:
            Person.objects.filter(pk=contact.person_id).update(language=current_language())
        bar_from_verifying(
            lock_problem(follower.problem.duplicate_of_id or follower.problem_id), [contact.person_id]
        )
        regain_contact(contact)
        _with_merged(follower).filter(person=contact.person).update(confirmed=True)


def stop_emails(follower: Follower) -> None:
    if follower.person:
        stop_following(follower.person, _with_merged(follower))


def _with_merged(follower: Follower) -> QuerySet[Follower]:
    """Merging copies followers, and a link from any of their emails speaks for all the copies."""
    survivor = follower.problem.duplicate_of_id or follower.problem_id
    return Follower.objects.filter(Q(problem=survivor) | Q(problem__duplicate_of=survivor))
