"""/free: a volunteer has time now, and gets the best task nearby."""

from django.utils.translation import gettext as _

from bots.dialogue.handlers import command, expects
from bots.dialogue.incoming import Pin
from bots.dialogue.turn import Turn
from flagfix import clock
from flagfix.core.dispatch.free_now import best_offer, nothing_found
from flagfix.core.dispatch.presence import PRESENT_FOR
from flagfix.core.dispatch.responses import repeat_offer
from flagfix.core.dispatch.volunteers import move
from flagfix.geo.coordinates import is_on_earth


@command("free")
def offer_the_best(turn: Turn) -> None:
    """A pin that they have just sent, and that the bot is still asking about, is where they are."""
    held = turn.conversation.subject
    if turn.expecting == "unsorted_pin" and _was_just_asked(turn):
        _look(turn, Pin(held["lat"], held["lon"], first_hand=held["first_hand"]))
    else:
        _look(turn)


def is_said_by(words: str) -> bool:
    """Whether they have typed the command's own label."""
    return words.strip(" .!¡").casefold() == _("I am free now").casefold()


def _was_just_asked(turn: Turn) -> bool:
    return clock.now() - turn.conversation.expecting_since < PRESENT_FOR


@expects("free_here", only_while=lambda turn: turn.pin is not None and _was_just_asked(turn))
def look_from_here(turn: Turn) -> None:
    _look(turn, turn.pin)


def _look(turn: Turn, pin: Pin | None = None) -> None:
    volunteer = turn.as_volunteer()
    turn.expect()
    if pin and is_on_earth(pin.lat, pin.lon):  # `move` refuses any other.
        volunteer.lat, volunteer.lon = pin.lat, pin.lon
        turn.end_prompt()
    if offer := best_offer(volunteer):
        repeat_offer(offer)
    if pin:  # Saved last, since a task is locked before a volunteer.
        move(volunteer, pin.lat, pin.lon, first_hand=pin.first_hand)
    if offer is None:
        turn.expect("free_here")
        turn.reply("volunteer.nothing_found", where=nothing_found(volunteer))
