"""The conversation, one module for each subject. Importing a module registers its handlers."""

from bots.telegram.chat import basics, flagging, following, joining, preferences, working
from bots.telegram.chat.basics import MENU, on_unknown_command
from bots.telegram.chat.unprompted import on_edit, on_unprompted

__all__ = [
    "MENU",
    "basics",
    "flagging",
    "following",
    "joining",
    "on_edit",
    "on_unknown_command",
    "on_unprompted",
    "preferences",
    "working",
]
