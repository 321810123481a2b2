"""Groups only get staff alerts, so all that the bot does in one is tell its id."""

import telegram

from bots.telegram.handlers import COMMANDS
from bots.telegram.turn import COMMAND
from flagfix.campaigns.models import Campaign
from flagfix.core.outbox import messages
from flagfix.core.outbox.models import BotIdentity

MENU = {"id": "This group's id, for a campaign's alerts"}


def on_group_message(message: telegram.Message) -> None:
    if message.migrate_to_chat_id:
        move_group(message.chat_id, message.migrate_to_chat_id)
    elif (name := _command_for_us(message)) == "id":
        messages.send_to_chat(message.chat_id, "staff.group_id", id=message.chat_id)
    elif name in COMMANDS:
        messages.send_to_chat(message.chat_id, "staff.not_here")


def move_group(old_chat_id: int, new_chat_id: int) -> None:
    """A group gets another id when it becomes a supergroup."""
    Campaign.objects.filter(staff_chat_id=old_chat_id).update(staff_chat_id=new_chat_id)


def _command_for_us(message: telegram.Message) -> str:
    """A bot that is a group's admin also gets the commands that name other bots."""
    typed = COMMAND.fullmatch(message.text or "")
    if not typed or (typed["bot"] and not BotIdentity.objects.filter(username__iexact=typed["bot"]).exists()):
        return ""
    return typed["name"].lower()
