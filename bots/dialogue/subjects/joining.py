"""Becoming a volunteer, and pausing."""

from bots.dialogue.handlers import button, command, expects
from bots.dialogue.turn import Turn
from flagfix.campaigns.coverage import campaigns_at
from flagfix.core.dispatch.volunteers import change_preferences, set_home
from flagfix.core.joining.volunteering import close_invitations
from flagfix.core.people.standing import campaigns_open_to


@command("volunteer")
def explain(turn: Turn) -> None:
    if turn.volunteer:
        turn.reply("volunteer.already", volunteer=turn.volunteer)
    else:
        turn.reply("volunteer.consent")


@button("join")
def ask_for_home(turn: Turn) -> None:
    turn.expect("home", old_home=_home_of(turn))
    turn.remove_buttons()
    turn.reply("volunteer.home")


def _home_of(turn: Turn) -> list[float] | None:
    return [turn.volunteer.home_lat, turn.volunteer.home_lon] if turn.volunteer else None


@expects("home", only_while=lambda turn, old_home=None: old_home in (None, _home_of(turn)))
def take_home(turn: Turn, old_home: list[float] | None = None) -> None:
    if turn.pin is None:
        turn.reply("volunteer.home", again=True)
        return
    is_new = turn.volunteer is None
    volunteer = set_home(turn.person, turn.pin.lat, turn.pin.lon, first_hand=turn.pin.first_hand)
    close_invitations(turn.person)
    turn.expect()
    campaigns = campaigns_at(turn.pin.lat, turn.pin.lon)
    needs_approval = any(
        each.approve_volunteers and each not in campaigns_open_to(volunteer) for each in campaigns[:1]
    )
    turn.reply("volunteer.joined", volunteer=volunteer, is_new=is_new, needs_approval=needs_approval)


@command("pause")
def pause(turn: Turn) -> None:
    change_preferences(turn.as_volunteer(), paused=True)
    turn.reply("volunteer.paused")


@command("resume")
def resume(turn: Turn) -> None:
    change_preferences(turn.as_volunteer(), paused=False)
    turn.reply("volunteer.resumed")
