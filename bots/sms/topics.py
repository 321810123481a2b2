"""Words our answers to what people text."""

from datetime import timedelta
from typing import Any

from flagfix import clock
from flagfix.core.dispatch.links import offer_link
from flagfix.core.dispatch.models import Offer, one_of_each_group
from flagfix.core.joining.invitations import link_for
from flagfix.core.outbox.models import Notice
from flagfix.core.outbox.topics import Wording, topic
from flagfix.core.people.models import Invitation

ANSWER_LASTS = timedelta(hours=1)  # After that it would only puzzle them.


@topic("texts")
def word_answer(notice: Notice) -> Wording | None:
    about, expires_at = notice.about, notice.created_at + ANSWER_LASTS
    if expires_at <= clock.now():
        return None
    theirs = Offer.objects.filter(volunteer=notice.person_id).select_related("task__problem__category")
    context: dict[str, Any] = dict(about)
    link = ""
    if "invitation" in about:
        if (
            invitation := Invitation.objects.filter(pk=about["invitation"], accepted_at=None).first()
        ) is None:
            return None
        link = link_for(invitation, notice.address)
    elif "offer" in about:
        if (offer := theirs.filter(pk=about["offer"]).first()) is None:
            return None
        context["offer"], link = offer, offer_link(offer)
    elif notice.name == "texts.unclear":
        newest_first = one_of_each_group(theirs.filter(state__in=Offer.LIVE).order_by("-pk"))
        context["offers"] = [(each, offer_link(each)) for each in newest_first]
    return Wording(notice.name, context, link=link, expires_at=expires_at)
