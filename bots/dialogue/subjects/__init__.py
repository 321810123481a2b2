"""The conversation, one module for each subject. Importing a module registers its handlers."""

from bots.dialogue.subjects import (
    balance,
    basics,
    flagging,
    following,
    free_now,
    joining,
    me,
    preferences,
    profile,
    resting,
    rounds,
    surveys,
    tokens,
    trips,
    working,
)
from bots.dialogue.subjects.basics import MENU, on_command
from bots.dialogue.subjects.unprompted import on_edit, on_unprompted

__all__ = [
    "MENU",
    "balance",
    "basics",
    "flagging",
    "following",
    "free_now",
    "joining",
    "me",
    "on_command",
    "on_edit",
    "on_unprompted",
    "preferences",
    "profile",
    "resting",
    "rounds",
    "surveys",
    "tokens",
    "trips",
    "working",
]
