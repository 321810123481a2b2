"""A campaign's staff group: a chat that gets its alerts, beside the emails that staff get in any case."""

import logging

from django.db.models import F, Q, QuerySet, Value

from flagfix.campaigns.models import Campaign
from flagfix.core.outbox.channels import TwoWayChannel, chats
from flagfix.core.outbox.models import Notice, State

log = logging.getLogger(__name__)

#: A condition on campaigns: the bot has been thrown out of their group.
IS_LOST = Q(staff_chat_id=F("lost_chat_id"))


def group_channel() -> TwoWayChannel:
    return next(chat for chat in chats() if chat.has_groups)


def has_working_group() -> Q:
    """A condition on campaigns."""
    is_kept = Q(lost_chat_id=None) | ~IS_LOST
    return Q(Value(group_channel().is_set_up()), is_kept, staff_chat_id__isnull=False)


def note_lost(channel: str, address: str, reason: str) -> None:
    campaigns = _campaigns_at(channel, address)
    if names := ", ".join(f"“{name}”" for name in campaigns.values_list("name", flat=True)):
        log.warning(
            "The bot is not in the staff group of %s, so only email has its alerts: %s", names, reason
        )
        campaigns.update(lost_chat_id=F("staff_chat_id"))


def note_found(channel: str, address: str) -> None:
    _campaigns_at(channel, address).exclude(lost_chat_id=None).update(lost_chat_id=None)


def note_moved(channel: str, old_address: str, new_address: str) -> None:
    _campaigns_at(channel, old_address).update(staff_chat_id=int(new_address))
    Notice.objects.filter(channel=channel, address=old_address, state=State.PENDING).update(
        address=new_address
    )


def _campaigns_at(channel: str, address: str) -> QuerySet[Campaign]:
    if channel != group_channel().name:
        return Campaign.objects.none()
    return Campaign.objects.filter(staff_chat_id=int(address))
