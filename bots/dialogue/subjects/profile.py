"""The optional profile in /settings."""

from bots.dialogue.handlers import button, stale_button
from bots.dialogue.turn import Turn
from flagfix.core.dispatch.volunteers import change_preferences
from flagfix.work.rounds.profile import TRAITS, set_trait


@button("profile")
def show_profile(turn: Turn) -> None:
    profile = turn.as_volunteer().profile
    traits = [(name, trait, profile.get(name)) for name, trait in TRAITS.items()]
    turn.show("profile.overview", traits=traits, has_answers=bool(profile))


@button("trait")
def choose_trait(turn: Turn, trait: str, choice: str) -> None:
    if trait not in TRAITS or choice not in TRAITS[trait].choices:
        raise stale_button()
    set_trait(turn.as_volunteer(), trait, choice)
    show_profile(turn)


@button("no_profile")
def clear_profile(turn: Turn) -> None:
    change_preferences(turn.as_volunteer(), profile={})
    show_profile(turn)
