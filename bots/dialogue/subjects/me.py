"""The way from the chat to a volunteer's own pages."""

from datetime import timedelta

from django.conf import settings

from bots.dialogue.handlers import command
from bots.dialogue.turn import Turn
from flagfix.core.joining.linking import code_for_chat
from flagfix.core.joining.proofs import PROOF_LASTS
from flagfix.web.me.proofs import LINK_LASTS, link_for


@command("me")
def send_link(turn: Turn) -> None:
    turn.reply(
        "me.link",
        link=link_for(turn.as_volunteer().person),
        minutes=LINK_LASTS // timedelta(minutes=1),
        as_mini_app=settings.SITE_URL.startswith("https://"),  # A chat app opens no other.
    )


@command("link")
def send_code(turn: Turn) -> None:
    turn.reply("me.code", code=code_for_chat(turn.contact), minutes=PROOF_LASTS // timedelta(minutes=1))
