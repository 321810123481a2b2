"""Words the notices about an offer, from how it stands when each is sent."""

from datetime import timedelta

from flagfix import clock
from flagfix.core.dispatch import notices
from flagfix.core.dispatch.kinds import kind_of
from flagfix.core.dispatch.links import offer_link
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.offering import answer_by
from flagfix.core.dispatch.rest_topics import word_rest
from flagfix.core.outbox.channels import channels, chats
from flagfix.core.outbox.models import Notice
from flagfix.core.outbox.topics import Wording, topic

TOO_SMALL_TO_MATTER = timedelta(seconds=1)

topic("resting")(word_rest)


@topic("offers")
def word_offer(notice: Notice) -> Wording | None:
    offers = Offer.objects.select_related("task__campaign", "task__problem__category")
    offer = offers.defer("task__campaign__area").filter(pk=notice.about["offer"]).first()
    if offer is None:  # Its campaign has been deleted.
        return Wording("offers.gone") if notice.edits_id or notice.name == notices.CALLED_OFF else None
    kind = kind_of(offer.task)
    if notice.name == notices.PIN:
        is_wanted = offer.state == Offer.State.ACCEPTED and channels()[notice.channel] in chats()
        return Wording("basics.pin", {"at": offer.task}) if is_wanted else None
    if notice.name == notices.CALLED_OFF:
        return kind.word_called_off(offer)
    if notice.edits_id is None:
        return _word_first_send(notice, offer)
    if notice.edits_id == offer.notice_id:
        return _word(offer, kind.load_group(offer))
    if not channels()[notice.channel].can_edit:
        return None
    return kind.word_earlier(offer, was_accepted=notice.edits_id == offer.first_notice_id)


def _word_first_send(notice: Notice, offer: Offer) -> Wording | None:
    """Nobody is interrupted for an offer that has ended, or has a newer notice."""
    kind, now = kind_of(offer.task), clock.now()
    group = kind.load_group(offer)
    live = [each for each in group if each.state in Offer.LIVE]
    if not live or offer.notice_id != notice.pk:
        return None
    is_unanswered = live[0].state == Offer.State.OFFERED
    if is_unanswered and min(each.expires_at for each in live) <= now:
        return None  # The sweep withdraws it.
    if offer.origin == Offer.Origin.REQUEST:  # They are waiting for it, so even a slow channel adds no time.
        return _word(offer, group)
    channel = channels()[notice.channel]
    until = min(answer_by(each.task, now, channel.offers_stay_open) for each in live)
    # A copy on a channel that is no slower gives no more time.
    is_new = notice.name == notices.NEW or (channel.offers_stay_open and live[0].awaited_until is None)
    if not (is_new and is_unanswered and until - live[0].expires_at > TOO_SMALL_TO_MATTER):
        return _word(offer, group)
    # However long it waited in the queue, they get the whole time to answer.
    for each in live:
        each.expires_at = until
    is_on_the_spot = offer.origin == Offer.Origin.REPLY
    awaited_until = answer_by(offer.task, now, timedelta() if is_on_the_spot else channel.answers_awaited)
    times = {"expires_at": until, "awaited_until": awaited_until if awaited_until < until else None}
    wording = _word(offer, group)
    unanswered = offer.siblings().filter(state=Offer.State.OFFERED)
    free = unanswered.select_for_update(no_key=True, skip_locked=True).values("pk")  # The others are ending.
    wording.on_arrival = lambda: Offer.objects.filter(pk__in=free).update(**times)
    return wording


def _word(offer: Offer, group: list[Offer]) -> Wording:
    wording = kind_of(offer.task).word(offer, group)
    wording.link = offer_link(offer)
    wording.expires_at = min((each.expires_at for each in group if each.state in Offer.LIVE), default=None)
    return wording
