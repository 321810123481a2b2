"""A volunteer's tokens for the REST API."""

from bots.dialogue.handlers import button, command
from bots.dialogue.turn import Turn
from flagfix.api.tokens import issue_token, revoke


@command("token")
def list_tokens(turn: Turn) -> None:
    turn.show("tokens.list", tokens=turn.as_volunteer().tokens.filter(revoked_at=None).order_by("id"))


@button("new_token")
def make_token(turn: Turn) -> None:
    secret = issue_token(turn.as_volunteer())
    turn.remove_buttons()
    turn.reply("tokens.made", secret=secret)


@button("revoke_token")
def revoke_token(turn: Turn, token_id: int) -> None:
    tokens = turn.as_volunteer().tokens
    revoked = revoke(tokens.filter(pk=token_id))
    turn.show("tokens.list", tokens=tokens.filter(revoked_at=None).order_by("id"), revoked=revoked)
