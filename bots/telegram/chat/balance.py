"""What a volunteer has earned."""

from bots.telegram.handlers import command
from bots.telegram.turn import Turn
from flagfix.core.rewards.balance import balances


@command("balance")
def show_balance(turn: Turn) -> None:
    turn.reply("balance.overview", balances=balances(turn.as_volunteer()))
