"""The admin's first page."""

import json
from datetime import timedelta
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox import groups
from flagfix.core.outbox.channels import has_mail_server
from flagfix.core.people.models import Volunteer
from flagfix.core.problems.alerts import is_heard
from flagfix.core.problems.models import Attention, Problem, Status
from flagfix.staff import figures
from flagfix.staff.access import campaigns_of, scoped
from flagfix.staff.badges import ATTENTION_TONES, attention_badge
from flagfix.staff.drifting import drifting_lines
from flagfix.staff.problems.waiting import waiting_tasks
from flagfix.staff.shortage import shortage
from flagfix.staff.standing import awaiting_approval
from flagfix.work.repairs.earning import unsupported

PERIODS = {"7": "Last 7 days", "30": "Last 30 days", "365": "Last year", "all": "All time"}
USUAL_PERIOD = "30"
# These have a tile only while they have a problem.
RARE = (Attention.HELD, Attention.UNSENT, Attention.NO_FUNDS, Attention.SWITCHED_OFF, Attention.UNWANTED)


def fill(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    rows = list(_with_gaps(campaigns_of(request.user)))
    campaigns = {str(row["pk"]): row["name"] for row in rows}
    chosen = asked if (asked := request.GET.get("campaign", "")) in campaigns else ""
    period = asked if (asked := request.GET.get("days", "")) in PERIODS else USUAL_PERIOD
    start = None if period == "all" else clock.now() - timedelta(days=int(period))

    def own(rows: QuerySet[Any], path: str = "campaign") -> QuerySet[Any]:
        return rows.filter(**{path: chosen}) if chosen else scoped(rows, request.user, path)

    problems, in_view = own(Problem.objects.all()), own(campaigns_of(request.user), "pk")
    hexagons = shortage(problems, own(Task.objects.all()))
    load = figures.load(figures.since(own(Offer.objects.all(), "task__campaign"), start))
    return context | {
        "title": "Dashboard",
        "campaigns": campaigns,
        "chosen": chosen,
        **_first_steps([row for row in rows if chosen in ("", str(row["pk"]))]),
        "periods": PERIODS,
        "period": period,
        **_needs(problems),
        "waiting": own(waiting_tasks()).count(),
        "unapproved": Volunteer.objects.filter(awaiting_approval(in_view)).count(),
        "unsupported": own(unsupported()).count(),
        **_progress(figures.since(problems, start)),
        "load": load,
        "load_bars": _bars(load["bands"]),
        "budgets": figures.budgets(in_view),
        "weeks": figures.interruptions(in_view),
        "drifting": drifting_lines(in_view),
        "map": json.dumps({"hexagons": hexagons}) if hexagons else "",
    }


def _with_gaps(campaigns: QuerySet[Campaign]) -> QuerySet[Any, Any]:
    has_volunteers = Exists(Volunteer.objects.filter(campaign=OuterRef("pk")))
    gaps = {"is_heard": is_heard(), "has_lost_group": groups.IS_LOST, "has_volunteers": has_volunteers}
    return campaigns.values("pk", "name", "kind", "active", **gaps)


def _first_steps(campaigns: list[dict[str, Any]]) -> dict[str, Any]:
    repairs = [each for each in campaigns if each["active"] and each["kind"] == Campaign.Kind.REPAIR]
    is_empty = not any(each["has_volunteers"] for each in campaigns)
    return {
        "unheard": [each for each in repairs if not each["is_heard"]],
        "lost_groups": [each for each in repairs if each["has_lost_group"]],
        "has_mail_server": has_mail_server(),
        "to_invite": max(repairs, key=lambda each: each["pk"]) if repairs and is_empty else None,
    }


def _needs(problems: QuerySet[Problem]) -> dict[str, Any]:
    counts = figures.needing_staff(problems)
    return {
        "needs": [
            (reason.value, reason.label, counts.get(reason, 0), ATTENTION_TONES[reason])
            for reason in Attention
            if reason in counts or reason not in RARE
        ],
        "urgent": [(problem, attention_badge(problem)) for problem in figures.most_urgent(problems)],
    }


def _progress(problems: QuerySet[Problem]) -> dict[str, Any]:
    funnel, fixed = figures.funnel(problems), problems.filter(status=Status.FIXED)
    return {
        "funnel": funnel,
        "funnel_bars": _bars(
            [(step.capitalize(), funnel[step]) for step in ("flagged", "verified", "fixed")]
        ),
        "to_verify": _spoken(figures.median_wait(problems, "verified_at")),
        "to_fix": _spoken(figures.median_wait(fixed, "closed_at")),
        "offers_per_fix": figures.offers_per_fix(fixed),
    }


def _bars(counts: list[tuple[str, int]]) -> list[dict[str, Any]]:
    longest = max(count for _, count in counts) or 1
    return [
        {"label": label, "text": f"{count:,}", "percent": round(100 * count / longest)}
        for label, count in counts
    ]


def _spoken(wait: timedelta | None) -> str:
    if wait is None:
        return ""
    minutes = wait.total_seconds() / 60
    if minutes < 90:
        return f"{minutes:.0f} min"
    return f"{minutes / 60:.1f} h" if minutes < 48 * 60 else f"{minutes / 1440:.1f} days"
