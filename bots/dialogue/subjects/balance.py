"""What a volunteer has earned."""

from bots.dialogue.handlers import command
from bots.dialogue.turn import Turn
from flagfix.core.rewards.balance import balances


@command("balance")
def show_balance(turn: Turn) -> None:
    turn.reply("balance.overview", balances=balances(turn.as_volunteer()))
