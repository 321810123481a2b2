"""A campaign's settings, volunteers and history, as the settings of a simulated season."""

from datetime import timedelta
from statistics import median_low, mode
from typing import Any, NamedTuple

from django.conf import settings
from django.db.models import Count, Min, OuterRef, Subquery

from assign import week
from assign.simulate.experiments import experiment
from flagfix import clock
from flagfix.campaigns.models import Campaign, Category
from flagfix.core.dispatch.candidates import willing
from flagfix.core.outbox.channels import EMAIL, has_mail_server, names_set_up
from flagfix.core.people.models import Contact, Volunteer
from flagfix.core.problems.models import Status

# With less than this, a campaign's own figures would be chance.
FEWEST_VOLUNTEERS, FEWEST_PROBLEMS, FEWEST_DAYS = 5, 20, 7
HISTORY = timedelta(weeks=8)
# A season's cost grows with its tasks, and with how many of them wait at once. These bound both.
TASKS_IN_A_SEASON, FEWEST_WEEKS, MOST_WEEKS = 500, 2, 8
FEWEST_A_DAY, MOST_A_DAY, MOST_OPEN_AT_ONCE, MOST_OPEN_HOURS = 1, 50, 100, 168

OWN, MEASURED, NEW_SITE, ASSUMED = "this campaign's", "from its volunteers", "a new site's", "assumed"


class Fact(NamedTuple):
    """One thing that a simulation takes for granted: its settings, and a line for staff."""

    settings: dict[str, Any]
    label: str
    text: str
    source: str


def season_facts(campaign: Campaign, volunteers: int) -> list[Fact]:
    hours, wait = min(campaign.verify_hours, MOST_OPEN_HOURS), campaign.wait_minutes
    return [
        Fact({"wait_minutes": wait}, "Minutes to answer an offer", f"{wait:,}", OWN),
        Fact(
            {"open_hours": hours}, "Hours to verify", f"{hours:,}", _unless_cut(hours, campaign.verify_hours)
        ),
        *_workload(campaign, volunteers, hours),
        *_habits(campaign),
    ]


def _workload(campaign: Campaign, volunteers: int, open_hours: int) -> list[Fact]:
    measured = _problems_a_day(campaign)
    wanted = round(measured or volunteers * _usual("tasks_a_day") / _usual("volunteers"), 1)
    daily = round(min(max(wanted, FEWEST_A_DAY), MOST_A_DAY, MOST_OPEN_AT_ONCE * 24 / open_hours), 1)
    source = _unless_cut(daily, wanted, "from its recent problems") if measured else ASSUMED
    weeks = min(max(round(TASKS_IN_A_SEASON / (7 * daily)), FEWEST_WEEKS), MOST_WEEKS)
    return [
        Fact({"tasks_a_day": daily}, "Problems a day", f"{daily:g}", source),
        Fact({"weeks": weeks}, "Weeks", str(weeks), ""),
    ]


def _problems_a_day(campaign: Campaign) -> float | None:
    """Those that volunteers would be asked about. None if there is too little history."""
    now = clock.now()
    recent = (
        campaign.problems.filter(created_at__gt=now - HISTORY)
        .exclude(status=Status.DUPLICATE)
        .exclude(category__handling=Category.Handling.DANGER)
        .aggregate(count=Count("pk"), first=Min("created_at"))
    )
    if (
        recent["count"] < FEWEST_PROBLEMS
        or (days := (now - recent["first"]) / timedelta(days=1)) < FEWEST_DAYS
    ):
        return None
    return recent["count"] / days


def _habits(campaign: Campaign) -> list[Fact]:
    """In a season everybody has the same limits, so they get those of the campaign's typical volunteer."""
    contacts = Contact.objects.filter(Contact.USABLE, person=OuterRef("pk"), channel__in=names_set_up())
    people = list(
        willing(campaign)
        .filter(campaign=campaign)
        .annotate(channel=Subquery(contacts.values("channel")[:1]))
        .values_list("radius_km", "offers_per_day", "quiet_from", "quiet_until", "free_hours", "channel")
    )
    if len(people) >= FEWEST_VOLUNTEERS:
        radii, limits, starts, ends, free_hours, channels = zip(*people, strict=True)
        radius, limit, quiet = median_low(radii), median_low(limits), mode(zip(starts, ends, strict=True))
        tell, slow = 1 - free_hours.count(week.ANY_TIME) / len(people), channels.count(EMAIL) / len(people)
        of_limits = of_shares = MEASURED
    else:
        newcomer = Volunteer()
        radius, limit, quiet = newcomer.radius_km, newcomer.offers_per_day, settings.QUIET_HOURS
        tell, slow = _usual("tell"), _usual("slow") * has_mail_server()
        of_limits, of_shares = NEW_SITE, ASSUMED
    start, end = quiet
    quiet_text = "None" if start == end else f"{start}:00 to {end}:00"
    return [
        Fact({"radius_km": radius}, "Radius", f"{radius:g} km", of_limits),
        Fact({"daily_limit": limit}, "Offers a day, at most", str(limit), of_limits),
        Fact({"quiet_from": start, "quiet_until": end}, "Quiet hours", quiet_text, of_limits),
        Fact({"tell": tell}, "Have told their free hours", f"{tell:.0%}", of_shares),
        Fact({"slow": slow}, "Are asked by email", f"{slow:.0%}", of_shares),
    ]


def _usual(name: str) -> Any:
    return next(option.default for option in experiment("season").options if option.name == name)


def _unless_cut(used: float, real: float, source: str = OWN) -> str:
    return source if used == real else f"the nearest to its {real:,g} that is simulated"
