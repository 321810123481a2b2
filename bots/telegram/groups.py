"""Groups only get staff alerts, so the bot just tells a group its id, and notes whether it is still in it."""

import telegram

from bots.dialogue.subjects import MENU as PRIVATE_MENU
from bots.dialogue.turn import COMMAND
from bots.telegram.channel import Telegram
from bots.telegram.models import BotIdentity
from flagfix.core.outbox import groups
from flagfix.core.outbox.settling import lose_address

MENU = {"id": "This group's id, for a campaign's alerts"}


def on_group_update(update: telegram.Update) -> None:
    if change := update.my_chat_member:
        if change.new_chat_member.status in ("left", "kicked"):
            lose_address(Telegram.name, str(change.chat.id), "It has been removed.")
        else:
            groups.note_found(Telegram.name, str(change.chat.id))
    elif message := update.message:
        _on_message(message, str(message.chat_id))


def _on_message(message: telegram.Message, address: str) -> None:
    if message.migrate_to_chat_id:  # A group gets another id when it becomes a supergroup.
        groups.note_moved(Telegram.name, address, str(message.migrate_to_chat_id))
    elif (name := _command_for_us(message)) == "id":
        Telegram().reply_to_nobody(address, "staff.group_id", id=address)
    elif name == "start" or name in PRIVATE_MENU:
        Telegram().reply_to_nobody(address, "staff.not_here")


def _command_for_us(message: telegram.Message) -> str:
    """A bot that is a group's admin also gets the commands that name other bots."""
    typed = COMMAND.fullmatch(message.text or "")
    if not typed or (typed["bot"] and not BotIdentity.objects.filter(username__iexact=typed["bot"]).exists()):
        return ""
    return typed["name"].lower()
