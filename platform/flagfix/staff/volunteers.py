"""The list of volunteers, and one volunteer's page."""

import json
import re
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.http import HttpRequest
from unfold import widgets

import assign
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.volunteers import set_standing
from flagfix.core.people.hours import free_hours_in_words
from flagfix.core.people.models import Rest, Standing, Volunteer
from flagfix.core.rewards import ledger
from flagfix.lib.errors import Refused
from flagfix.staff.access import CampaignFilter, campaigns_of, is_administrator, scoped, volunteers_of
from flagfix.staff.activity import DONE, NEVER_JOINED, last_active, tasks_done
from flagfix.staff.badges import badge, named, when
from flagfix.staff.drifting import drifting
from flagfix.staff.group.operations import RECORD_WORK, RENAME
from flagfix.staff.offers import offer_lines
from flagfix.staff.operations import OperatedAdmin, Operation, OperationForm
from flagfix.staff.standing import awaiting_approval, concerning, decided_in
from flagfix.staff.whereabouts import neighbourhood
from flagfix.work.places.counting import once_each

STANDINGS = {
    "waiting": ("Awaiting approval", Q(is_waiting=True)),
    "approved": ("Approved", Q(approved_here=True)),
    "paused": ("Paused", Q(paused=True)),
    "suspended": ("Suspended", Q(suspended_here=True)),
    "unreachable": ("Cannot be reached", Q(person__reachable=False)),
}
RESTS = {
    Rest.UNDECIDED: "Stopped answering",
    Rest.WEEKLY: "Weekly list only",
    Rest.BREAK: "On a break",
    Rest.PAUSED: "Paused",
}


class ConcernedCampaignFilter(CampaignFilter):
    """Also finds those of other campaigns who work for this one, or wait for its approval."""

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.value() not in dict(self.lookup_choices):
            return super().queryset(request, queryset)
        campaign = Campaign.objects.filter(pk=self.value() or 0)
        waiting = awaiting_approval(campaign)
        is_queue = request.GET.get(StandingFilter.parameter_name) == "waiting"
        return queryset.filter(waiting if is_queue else concerning(campaign, waiting))


class StandingFilter(admin.SimpleListFilter):
    title = "standing"
    parameter_name = "standing"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [*((name, label) for name, (label, _) in STANDINGS.items()), ("drifting", "Drifting away")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Volunteer]) -> QuerySet[Volunteer]:
        if self.value() == "drifting":
            campaigns = campaigns_of(request.user)
            if re.fullmatch(r"[0-9]{1,15}", chosen := request.GET.get(CampaignFilter.parameter_name, "")):
                campaigns = campaigns.filter(pk=chosen)
            return queryset.filter(pk__in=drifting(campaigns).values("pk"))
        standing = STANDINGS.get(self.value() or "")
        return queryset.filter(standing[1]) if standing else queryset


class MoveForm(OperationForm):
    campaign = forms.ModelChoiceField(
        Campaign.objects.none(), widget=widgets.UnfoldAdminSelectWidget, empty_label="Choose one"
    )

    def prepare(self) -> None:
        field: Any = self.fields["campaign"]
        field.queryset = campaigns_of(self.user)


def _standing(**changes: bool) -> Any:
    """An administrator decides for every campaign, and a coordinator for their own."""

    def decide(volunteer: Volunteer, user: Any) -> None:
        if is_administrator(user):
            set_standing(volunteer, None, **changes)
        elif volunteer.suspended:
            raise Refused(
                "everywhere", f"{volunteer} is suspended in every campaign, so ask an administrator."
            )
        else:
            set_standing(volunteer, list(campaigns_of(user)), **changes)

    return decide


def _move(volunteer: Volunteer, user: Any, campaign: Campaign) -> None:
    if not volunteers_of(user).filter(pk=volunteer.pk).update(campaign=campaign):
        raise Refused("not_theirs", f"{volunteer} is listed in another campaign, so ask an administrator.")


OPERATIONS = (
    Operation(
        "approve",
        "Approve",
        "check_circle",
        "Your campaigns that ask only approved volunteers will ask them too.",
        _standing(approved=True),
        lambda volunteer: (
            volunteer.is_waiting or (volunteer.may_need_approval and not volunteer.approved_here)
        ),
        form=None,
    ),
    Operation(
        "reinstate",
        "Lift the suspension",
        "lock_open",
        "They get offers again.",
        _standing(suspended=False),
        lambda volunteer: volunteer.suspended_here,
        form=None,
    ),
    Operation(
        "move",
        "Move to another campaign",
        "move_group",
        "Its coordinators will look after them. Any campaign nearby may still ask them.",
        _move,
        lambda volunteer: volunteer.is_own,
        form=MoveForm,
    ),
    RECORD_WORK,
    RENAME,
    Operation(
        "suspend",
        "Suspend",
        "pause_circle",
        "In your campaigns, they get no offers and can take no task, and what they hold goes to others. "
        "They can still flag.",
        _standing(suspended=True),
        lambda volunteer: volunteer.can_be_suspended and not volunteer.suspended,
        dangerous=True,
    ),
)


@admin.register(Volunteer)
class VolunteerAdmin(OperatedAdmin):
    list_display = ("name", "standing", "listed_in", "reputation", "done", "active", "joined")
    list_filter = (StandingFilter, ConcernedCampaignFilter)
    search_fields = ("person__name",)
    search_help_text = "Name"
    ordering = ("-pk",)
    operations = OPERATIONS
    template = "staff/volunteer.html"
    list_before_template = "staff/parts/above_volunteers.html"
    when_empty = (
        "Open a campaign and press “Invite volunteers” for its link and its poster, "
        "or bring your group in under Invitations."
    )

    def get_queryset(self, request: HttpRequest) -> QuerySet[Volunteer]:
        campaigns = campaigns_of(request.user)
        waiting = awaiting_approval(campaigns)
        suspensions = Standing.objects.filter(volunteer=OuterRef(OuterRef("pk")), suspended=True)
        volunteers = (
            super().get_queryset(request).select_related("person", "campaign").defer("campaign__area")
        )
        if not is_administrator(request.user):
            volunteers = volunteers.filter(concerning(campaigns, waiting))
        return volunteers.annotate(
            done=tasks_done(request.user),
            active_at=last_active(request.user),
            never_joined=NEVER_JOINED,
            is_own=Exists(volunteers_of(request.user).filter(pk=OuterRef("pk"))),
            is_waiting=waiting,
            may_need_approval=Exists(campaigns.filter(approve_volunteers=True)),
            can_be_suspended=Exists(campaigns.exclude(pk__in=suspensions.values("campaign"))),
            approved_here=decided_in(campaigns, "approved"),
            suspended_here=decided_in(campaigns, "suspended"),
        )

    def details(self, request: HttpRequest, volunteer: Any) -> dict[str, Any]:
        offers = scoped(volunteer.offers.all(), request.user, "task__campaign")
        home = {"corners": neighbourhood(volunteer), "tone": "home"}
        return {
            "volunteer": volunteer,
            "badges": [self.standing(volunteer)],
            "reputation": self.reputation(volunteer),
            "free_hours": free_hours_in_words(volunteer),
            "counts": {"all": offers.filter(once_each(Q())).count(), "done": offers.filter(DONE).count()},
            "owed": ledger.totals(scoped(ledger.owed(), request.user).filter(volunteer=volunteer)),
            "offers": offer_lines(offers, request.user, limit=30),
            "listed_in": self.listed_in(volunteer),
            "decisions": scoped(
                volunteer.standings.select_related("campaign").defer("campaign__area"), request.user
            ),
            "map": json.dumps({"hexagons": [home]})
            if volunteer.is_own and not volunteer.never_joined
            else "",
        }

    @admin.display(description="Name", ordering="person__name")
    def name(self, volunteer: Volunteer) -> str:
        return named(volunteer)

    @admin.display(description="Standing")
    def standing(self, volunteer: Any) -> str:
        if volunteer.person.banned:
            return badge("Banned", "bad")
        if volunteer.suspended_here:
            return badge("Suspended", "bad")
        if volunteer.is_waiting:
            return badge("Awaiting approval", "warning")
        if volunteer.never_joined:
            return badge("Never messaged")
        if not volunteer.person.reachable:
            return badge("Cannot be reached")
        return badge(RESTS[volunteer.rest]) if volunteer.rest else badge("Active", "good")

    @admin.display(description="Campaign")
    def listed_in(self, volunteer: Any) -> str:
        return str(volunteer.campaign or "None") if volunteer.is_own else "Another campaign"

    @admin.display(description="Reputation")
    def reputation(self, volunteer: Volunteer) -> str:
        if volunteer.judged_at is None:
            return "New"
        return f"{assign.reputation_tier(volunteer.reputation).capitalize()} ({volunteer.reputation:.0%})"

    @admin.display(description="Tasks done", ordering="done")
    def done(self, volunteer: Any) -> int:
        return volunteer.done

    @admin.display(description="Last active", ordering=F("active_at").asc(nulls_first=True))
    def active(self, volunteer: Any) -> str:
        return when(volunteer.active_at) if volunteer.active_at else "Never"

    @admin.display(description="Joined", ordering="joined_at")
    def joined(self, volunteer: Volunteer) -> str:
        return when(volunteer.joined_at)
