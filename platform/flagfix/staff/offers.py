"""Who was asked and why, as staff may see it."""

from typing import Any

from django.db.models import QuerySet

from flagfix.core.dispatch.models import Offer
from flagfix.staff.access import campaigns_of, is_administrator, scoped
from flagfix.staff.badges import badge, named
from flagfix.staff.whereabouts import how_near

TONES: dict[str, str] = {
    Offer.State.OFFERED: "info",
    Offer.State.ACCEPTED: "info",
    Offer.State.DONE: "good",
    Offer.State.NO_SHOW: "warning",
    Offer.State.GIVEN_BACK: "warning",
}
ANSWERS = {"there": "It's there", "needs_city": "Needs the city"}


def offer_lines(offers: QuerySet[Offer], user: Any, limit: int = 200) -> list[dict[str, Any]]:
    """The latest, newest first. Templates get these lines, since an offer holds the true distance."""
    latest = (
        scoped(offers, user, "task__campaign").select_related("task", "volunteer__person").order_by("-pk")
    )
    own = None if is_administrator(user) else set(campaigns_of(user).values_list("pk", flat=True))
    return [_line(offer, own) for offer in latest[:limit]]


def answer_in_words(offer: Offer) -> str:
    return ANSWERS.get(offer.answer) or offer.answer.replace("_", " ").capitalize()


def _line(offer: Offer, own_campaigns: set[int] | None) -> dict[str, Any]:
    volunteer, task = offer.volunteer, offer.task
    is_own = volunteer and (own_campaigns is None or volunteer.campaign_id in own_campaigns)
    return {
        "at": offer.created_at,
        "task": task.get_kind_display(),
        "problem_id": task.problem_id,
        "who": named(volunteer),
        "volunteer_id": offer.volunteer_id if is_own else None,
        "near": how_near(volunteer, task) if volunteer and is_own else "",
        "why": offer.reason or offer.get_origin_display(),
        # The chance falls with distance, so it is blurred too.
        "chance": "" if offer.chance is None else f"about {max(round(offer.chance * 10), 1)} in 10",
        "state": badge(offer.get_state_display(), TONES.get(offer.state, "plain")),
        "outcome": answer_in_words(offer) or offer.get_decline_reason_display(),
    }
