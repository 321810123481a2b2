"""Asking for a round, and walking it."""

from django.utils.translation import gettext as _

from bots.dialogue.handlers import button, command, expects
from bots.dialogue.subjects.prompts import ask_for_presence, offer_is_live
from bots.dialogue.turn import Turn
from flagfix.core.dispatch.models import Task
from flagfix.core.dispatch.presence import NotPresent
from flagfix.core.dispatch.responses import own_offer, repeat_offer
from flagfix.lib.errors import Refused
from flagfix.work.rounds import walking

STOPS = (3, 5, 8, 12)


@command("round")
def start_round(turn: Turn) -> None:
    """`/round 4` skips the question of how many stops."""
    route = walking.current_route(turn.as_volunteer())
    if route and route.is_accepted:
        repeat_offer(route.live[0])
    elif turn.words.isdecimal() and len(turn.words) < 10:
        ask_for_stops(turn, int(turn.words))
    else:
        turn.reply("rounds.how_many", choices=STOPS)


@button("round")
def ask_for_stops(turn: Turn, stops: int) -> None:
    try:
        walking.ask_for_round(turn.as_volunteer(), stops)
    except Refused as refusal:
        if refusal.code != "not_present":
            raise
        turn.expect("round_start", stops=stops)
        turn.show("rounds.where")
    else:
        turn.expect()
        turn.show("rounds.planning")


def _still_needs_a_round(turn: Turn, stops: int) -> bool:
    """Not once they have asked for a round elsewhere, or have set out on one."""
    volunteer = turn.as_volunteer()
    set_out = volunteer.offers.filter(
        task__kind=Task.Kind.VISIT, accepted_at__gte=turn.conversation.expecting_since
    )
    return not (walking.is_waiting(volunteer) or set_out.exists())


@expects("round_start", only_while=_still_needs_a_round)
def start_from_here(turn: Turn, stops: int) -> None:
    if turn.pin:
        turn.move_to_pin()
        ask_for_stops(turn, stops)
    else:
        turn.reply("rounds.where", again=True)


@button("route_accept")
def accept(turn: Turn, offer_id: int) -> None:
    walking.accept_route(own_offer(turn.person, offer_id))


@button("route_decline")
def decline(turn: Turn, offer_id: int) -> None:
    walking.decline_route(own_offer(turn.person, offer_id))


@button("route_end")
def end(turn: Turn, offer_id: int) -> None:
    walking.end_route(own_offer(turn.person, offer_id))


@button("stop_skip")
def skip(turn: Turn, offer_id: int) -> None:
    walking.skip_stop(own_offer(turn.person, offer_id))
    turn.toast = _("Skipped. Somebody else will get it.")


@button("stop_done")
def tick_off(turn: Turn, offer_id: int) -> None:
    try:
        stop = walking.tick_off(own_offer(turn.person, offer_id))
    except NotPresent as absence:
        turn.expect("stop_presence", offer_id=offer_id)
        ask_for_presence(turn, absence)
        return
    turn.toast = _("Ticked off. Thank you!")
    if turn.message:  # The route has scrolled away.
        turn.reply("rounds.ticked", stop=stop, route=walking.current_route(turn.as_volunteer()))


@expects("stop_presence", only_while=offer_is_live)
def tick_off_from_here(turn: Turn, offer_id: int) -> None:
    if turn.pin is None:
        ask_for_presence(turn)
        return
    turn.move_to_pin()
    turn.expect()
    try:
        tick_off(turn, offer_id)
    except Refused as refusal:
        turn.refuse(refusal)
