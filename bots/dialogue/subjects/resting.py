"""Fewer offers, a weekly list or a break: as the answer to our question, or from /settings."""

from bots.dialogue.handlers import button
from bots.dialogue.turn import Turn
from flagfix.core.dispatch import resting, weekly_list
from flagfix.lib.errors import Refused


@button("rest_answer")
def answer(turn: Turn, choice: str) -> None:
    volunteer = turn.as_volunteer()
    try:
        resting.answer(volunteer, choice)
    except Refused as refusal:
        turn.notes.append(str(refusal))
    show_standing(turn)


@button("resting")
def show_choices(turn: Turn) -> None:
    turn.show("resting.choices", volunteer=turn.as_volunteer())


@button("rest")
def choose(turn: Turn, choice: str) -> None:
    resting.choose(turn.as_volunteer(), choice)
    show_standing(turn)


@button("show_list")
def show_list(turn: Turn) -> None:
    """For a chat that could not send the list with its buttons."""
    turn.reply("resting.weekly_list", tasks=weekly_list.tasks_for(turn.as_volunteer()))


@button("stop_list")
def stop_list(turn: Turn) -> None:
    weekly_list.stop(turn.as_volunteer())
    show_standing(turn)


def show_standing(turn: Turn) -> None:
    turn.show("resting.standing", volunteer=turn.as_volunteer(), notes=turn.notes)
