"""Who may work for which campaign.

An administrator approves or suspends a volunteer everywhere, on the volunteer's own row. A coordinator does
so for their own campaigns, in a `Standing`.
"""

from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet

from flagfix.campaigns.models import Campaign
from flagfix.core.people.models import Standing, Volunteer


def approved_in(campaign: Any) -> Q:
    """A condition on volunteers. `campaign` is a campaign, or an `OuterRef` to one."""
    return Q(approved=True) | Q(_has_standing(campaign, approved=True))


def suspended_in(campaign: Any) -> Q:
    """A condition on volunteers, like `approved_in`."""
    return Q(suspended=True) | Q(_has_standing(campaign, suspended=True))


def not_stopped(campaign: Any = OuterRef("campaign")) -> QuerySet[Volunteer]:  # noqa: B008
    """Those who are neither banned nor suspended: by default, in the campaign that lists each."""
    return Volunteer.objects.filter(~suspended_in(campaign), person__banned=False)


def in_good_standing(campaign: Campaign) -> QuerySet[Volunteer]:
    """Those who may work for the campaign, if only by their own choice."""
    volunteers = not_stopped(campaign)
    return volunteers.filter(approved_in(campaign)) if campaign.approve_volunteers else volunteers


def campaigns_open_to(volunteer: Volunteer) -> QuerySet[Campaign]:
    """The campaigns that are switched on and have the volunteer in good standing."""
    if volunteer.suspended:
        return Campaign.objects.none()
    theirs = volunteer.standings.values("campaign")
    campaigns = Campaign.objects.filter(active=True).exclude(pk__in=theirs.filter(suspended=True))
    if volunteer.approved:
        return campaigns
    return campaigns.filter(Q(approve_volunteers=False) | Q(pk__in=theirs.filter(approved=True)))


def _has_standing(campaign: Any, **decision: bool) -> Exists:
    return Exists(Standing.objects.filter(volunteer=OuterRef("pk"), campaign=campaign, **decision))
