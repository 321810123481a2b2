"""Erases a person. Rows that point at them go or are unlinked by their model; this file sees to the rest."""

from collections.abc import Sequence

from django.db import transaction
from django.db.models import Model, Q, QuerySet

from flagfix.core.dispatch.models import Memory, Offer, Task
from flagfix.core.dispatch.volunteers import release_offers
from flagfix.core.outbox.channels import EMAIL, chats
from flagfix.core.people.contacts import lock_person
from flagfix.core.people.models import Person, Volunteer
from flagfix.core.privacy.bans import remember_ban
from flagfix.core.problems.models import Event, Follower, Problem
from flagfix.core.problems.photos import delete_photos
from flagfix.core.problems.senders import keep_source_of
from flagfix.geo.visits import forget_visits

# The notes of these events are our own words, such as "Not there". Any other may be the person's.
OUR_OWN_NOTES = (Event.Kind.ANSWERED, Event.Kind.GIVEN_BACK)


@transaction.atomic
def erase_person(person: Person) -> None:
    """Their problems stay, with no name on them. Their tasks go to others."""
    if current := lock_person(person.pk):
        problems = lock_all_of(current)
        _erase_volunteer(current)
        keep_source_of(current)
        _unbar(current, problems)
        current.events.exclude(kind__in=OUR_OWN_NOTES).update(note="")
        replies_to(current).update(note="")
        delete_photos(current.photos.filter(problem=None))
        _forget_addresses(current)
        remember_ban(current)
        current.follows.update(person=None, confirmed=False)  # Each still counts as a "me too".
        current.delete()


@transaction.atomic
def stop_following(person: Person, followers: QuerySet[Follower]) -> None:
    """Unlinks these follows of theirs, which still count as "me too", and drops the news that waits.

    Somebody whom we knew only for their follows is erased with the last one.
    """
    if current := lock_person(person.pk):
        theirs = followers.filter(person=current)
        problems = list(theirs.values_list("problem", flat=True))
        _lock(Problem.objects.filter(pk__in=problems))  # Whoever holds one may be writing them a notice.
        other_ties = (
            current.follows.exclude(problem__in=problems),
            current.contacts.exclude(channel=EMAIL),
            current.invitations.all(),
            Volunteer.objects.filter(person=current),
        )
        if is_last := not any(rows.exists() for rows in other_ties):
            remember_ban(current)
        current.notices.filter(about__problem__in=problems).delete()
        theirs.update(person=None, confirmed=False)
        if is_last:
            current.delete()


def replies_to(person: Person) -> QuerySet[Event]:
    """What staff wrote to them about their flags."""
    by_email = person.follows.filter(is_reporter=True, confirmed=True).values("problem")
    return Event.objects.filter(
        Q(problem__reporter=person) | Q(problem__in=by_email), kind=Event.Kind.REPLIED
    )


def _forget_addresses(person: Person) -> None:
    for chat in chats():
        for contact in person.contacts.filter(channel=chat.name):
            chat.forget(contact.address)


def lock_all_of(*people: Person) -> set[int]:
    """Locks their problems, their tasks and then the volunteers, in the usual order. Gives the problems."""
    # Whoever is learning from their offers holds these, and is about to write to their rows.
    _lock(Memory.objects.filter(volunteer=None))
    while True:
        with transaction.atomic():
            problems, tasks = _involving(people)
            _lock(Problem.objects.filter(pk__in=problems))
            _lock(Task.objects.filter(pk__in=tasks))
            # The full lock, under which no new offer to them can be committed.
            _lock(Volunteer.objects.filter(person__in=people), no_key=False)
            if _involving(people) == (problems, tasks):
                return problems
            # They got an offer meanwhile, and it is too late to lock its task. Let go, and start again.
            transaction.set_rollback(True)


def _involving(people: Sequence[Person]) -> tuple[set[int], set[int]]:
    """The ids of the problems and the tasks that have a row which points at one of the people."""
    offers = list(Offer.objects.filter(volunteer__person__in=people).values_list("task__problem", "task"))
    problems = {problem for problem, _ in offers}
    for person in people:
        problems.update(person.problems.values_list("pk", flat=True))
        for rows in (person.events, person.follows, person.photos):
            problems.update(rows.values_list("problem", flat=True))
    return set(filter(None, problems)), {task for _, task in offers}


def _lock(rows: QuerySet[Model], *, no_key: bool = True) -> None:
    """In order of id, so that two holders of several never wait for each other."""
    list(rows.select_for_update(no_key=no_key).order_by("pk").values_list("pk"))


def _erase_volunteer(person: Person) -> None:
    for volunteer in Volunteer.objects.filter(pk=person.pk):
        release_offers(volunteer, *Offer.LIVE)
        forget_visits(volunteer.visitor)
        # Distances to known places would tell where they were.
        volunteer.offers.update(km=0, on_trip=False, reason="", context=None, chance=None, to_learn=False)


def _unbar(person: Person, problems: set[int]) -> None:
    """Nobody verifies their own flag, so their id on its task would still tell which flags were theirs."""
    for pk, barred in Task.objects.filter(problem__in=problems).values_list("pk", "barred"):
        if person.pk in barred:
            Task.objects.filter(pk=pk).update(barred=[each for each in barred if each != person.pk])
