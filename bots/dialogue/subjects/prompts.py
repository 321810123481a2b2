"""What the bot's questions about an offer have in common, be it a repair, a survey or a round's stop."""

from typing import Any

from bots.dialogue.turn import Turn, explain
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.presence import NotPresent
from flagfix.core.dispatch.responses import ended
from flagfix.core.dispatch.tasks import ENDED_BY_VOLUNTEER


def offer_is_live(turn: Turn, offer_id: int, **subject: Any) -> bool:
    """For `expects`. If the offer ended by no act of theirs, the bot's next step says that it has."""
    offer = Offer.objects.select_related("task").filter(pk=offer_id, volunteer=turn.person.pk).first()
    if offer is None:
        return False
    # A survey's question stands while any of its places does.
    states = {each.state for each in (offer.siblings() if offer.task.kind == Task.Kind.ANSWER else [offer])}
    if states.intersection(Offer.LIVE):
        return True
    if not states.intersection(ENDED_BY_VOLUNTEER):
        turn.notes.append(explain(ended()))
    return False


def ask_for_presence(turn: Turn, absence: NotPresent | None = None) -> None:
    """Says why their last position will not do. The caller has called `turn.expect`."""
    has_photo = bool(turn.conversation.subject.get("photo_ids"))
    turn.reply(
        "presence.ask", notes=[turn.photo_trouble, absence.why if absence else ""], has_photo=has_photo
    )
