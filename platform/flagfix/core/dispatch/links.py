"""The link to an offer's own page, which needs no sign-in and opens nothing else."""

from datetime import timedelta

from django.conf import settings

from flagfix import clock
from flagfix.core.dispatch.models import Offer
from flagfix.lib import tokens

OUTLASTS_OFFER_BY = timedelta(days=3)  # So that somebody who reads late learns how it ended.


def offer_path(offer: Offer) -> str:
    return f"/o/{_token(offer)}/"


def offer_link(offer: Offer) -> str:
    return settings.SITE_URL + offer_path(offer)


def offer_behind(token: str) -> Offer | None:
    """None if we did not make the link, it has expired, or its volunteer has been erased."""
    offers = Offer.objects.select_related("task__campaign", "notice").exclude(volunteer=None)
    offer = offers.defer("task__campaign__area").filter(pk=tokens.id_in(token)).first()
    if offer is None or not tokens.matches(token, _token(offer)):
        return None
    ended_at = max(each.closed_at or each.expires_at for each in offer.siblings())
    return offer if clock.now() < ended_at + OUTLASTS_OFFER_BY else None


def _token(offer: Offer) -> str:
    return tokens.token_for("offer", offer.pk, int(offer.created_at.timestamp()))
