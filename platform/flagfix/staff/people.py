"""Everybody who has a contact, for banning and erasing; and the bans that outlast an erasure."""

from typing import Any

from django.contrib import admin
from django.db.models import OuterRef, Q, QuerySet
from django.http import HttpRequest

from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.volunteers import set_banned
from flagfix.core.outbox.channels import channels
from flagfix.core.people.models import Person, Volunteer
from flagfix.core.privacy.bans import REMEMBERED_FOR, kept_bans, lift_ban, lift_kept_ban
from flagfix.core.privacy.erasure import erase_person
from flagfix.core.privacy.models import KeptBan
from flagfix.lib.errors import Refused
from flagfix.staff.access import (
    campaigns_of,
    is_administrator,
    people_of,
    problems_of,
    reporters_by_email,
    scoped,
    volunteers_of,
)
from flagfix.staff.badges import ERASED, badge, status_badge, when
from flagfix.staff.figures import count_of
from flagfix.staff.operations import OperatedAdmin, Operation


def check_wholly_theirs(person: Person, user: Any, *, erasing: bool = False) -> None:
    """A ban or an erasure holds in every campaign, so it must not touch another coordinator's."""
    if is_administrator(user):
        return
    theirs = campaigns_of(user).values("pk")
    elsewhere: list[QuerySet[Any]] = [
        person.problems.exclude(campaign__in=theirs),
        person.follows.filter(is_reporter=True).exclude(problem__campaign__in=theirs),
        Volunteer.objects.filter(pk=person.pk).exclude(campaign__in=theirs),
        Offer.objects.filter(volunteer=person.pk, state__in=Offer.HOLDING_A_SLOT).exclude(
            task__campaign__in=theirs
        ),
    ]
    if erasing:
        invited = person.invitations.filter(accepted_at=None, campaign__isnull=False)
        elsewhere += [
            person.follows.exclude(problem__campaign__in=theirs),
            invited.exclude(campaign__in=theirs),
        ]
    if any(rows.exists() for rows in elsewhere):
        raise Refused("shared", f"{person} takes part in another campaign too, so ask an administrator.")


def _ban(person: Person, user: Any) -> None:
    check_wholly_theirs(person, user)
    set_banned(person, True)


def _unban(person: Person, user: Any) -> None:
    check_wholly_theirs(person, user)
    lift_ban(person)


def _erase(person: Person, user: Any) -> None:
    check_wholly_theirs(person, user, erasing=True)
    erase_person(person)


def _label(channel: str) -> str:
    return str(channels()[channel].label) if channel in channels() else channel


OPERATIONS = (
    Operation(
        "ban",
        "Ban",
        "block",
        "They can no longer flag or volunteer, and their tasks go to others. What they flagged stays.",
        _ban,
        lambda person: not person.banned,
        dangerous=True,
    ),
    Operation(
        "unban",
        "Lift the ban",
        "lock_open",
        "They can flag and volunteer again.",
        _unban,
        lambda person: person.banned,
        form=None,
    ),
    Operation(
        "erase",
        "Erase",
        "delete_forever",
        "Their name, chat, notes, home and visits are deleted for good. Their problems stay, with no name on "
        "them. A ban is kept for a year, unless it is lifted under Kept bans. Pay what they are owed first: "
        "the ledger will no longer say whose it is.",
        _erase,
        dangerous=True,
    ),
)


@admin.register(Person)
class PersonAdmin(OperatedAdmin):
    list_display = ("__str__", "standing", "ways", "flags", "first_seen")
    list_filter = ("banned",)
    search_fields = ("name",)
    search_help_text = "Name"
    ordering = ("-id",)
    operations = OPERATIONS
    template = "staff/person.html"
    when_empty = (
        "Volunteers are listed here, and so is whoever flags a problem in the chat or with an email address."
    )

    def get_queryset(self, request: HttpRequest) -> QuerySet[Person]:
        in_chat = count_of(problems_of(request.user).filter(reporter=OuterRef("pk")))
        by_email = count_of(reporters_by_email(request.user).filter(person=OuterRef("pk")))
        people = people_of(request.user).annotate(flags=in_chat + by_email).prefetch_related("contacts")
        return people.order_by(*self.ordering)

    def details(self, request: HttpRequest, person: Person) -> dict[str, Any]:
        by_email = reporters_by_email(request.user).filter(person=person).values("problem")
        theirs = Q(reporter=person) | Q(pk__in=by_email)
        flagged = problems_of(request.user).filter(theirs).select_related("category")
        return {
            "person": person,
            "badges": [self.standing(person)],
            "ways": self.ways(person),
            "is_volunteer": volunteers_of(request.user).filter(pk=person.pk).exists(),
            "problems": [(problem, status_badge(problem)) for problem in flagged.order_by("-pk")[:50]],
        }

    @admin.display(description="Standing")
    def standing(self, person: Person) -> str:
        if person.banned:
            return badge("Banned", "bad")
        return badge("Active", "good") if person.reachable else badge("Cannot be reached")

    @admin.display(description="Contacts")
    def ways(self, person: Person) -> str:
        """The channels only: staff never see an address."""
        return ", ".join(
            _label(contact.channel) + ("" if contact.confirmed else " (not confirmed)")
            for contact in person.contacts.all()
        )

    @admin.display(description="Problems flagged")
    def flags(self, person: Any) -> int:
        return person.flags

    @admin.display(description="First seen", ordering="created_at")
    def first_seen(self, person: Person) -> str:
        return when(person.created_at)


@admin.register(KeptBan)
class KeptBanAdmin(OperatedAdmin):
    list_display = ("__str__", "who", "campaign", "erased", "kept_until")
    ordering = ("-erased_at",)
    operations = (
        Operation(
            "lift",
            "Lift the ban",
            "lock_open",
            "They can flag and volunteer again, and nothing is kept of the ban.",
            lambda ban, user: lift_kept_ban(ban),
        ),
    )
    template = "staff/kept_ban.html"
    when_empty = "When somebody who is banned is erased, their ban is kept here for a year."

    def get_queryset(self, request: HttpRequest) -> QuerySet[KeptBan]:
        bans = scoped(kept_bans(), request.user).select_related("person", "campaign")
        return bans.defer("campaign__area").order_by(*self.ordering)

    def details(self, request: HttpRequest, ban: KeptBan) -> dict[str, Any]:
        return {"ban": ban, "who": self.who(ban), "kept_until": self.kept_until(ban)}

    @admin.display(description="Who")
    def who(self, ban: KeptBan) -> str:
        return str(ban.person or ERASED)

    @admin.display(description="Erased", ordering="erased_at")
    def erased(self, ban: KeptBan) -> str:
        return when(ban.erased_at)

    @admin.display(description="Kept until")
    def kept_until(self, ban: KeptBan) -> str:
        return when(ban.erased_at + REMEMBERED_FOR)
