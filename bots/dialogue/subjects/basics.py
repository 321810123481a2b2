"""Start, help, language, and leaving."""

from django.conf import settings
from django.utils.translation import gettext_lazy as _

from bots.dialogue.handlers import COMMANDS, button, command, stale_button
from bots.dialogue.subjects import drafts, unprompted
from bots.dialogue.turn import Turn
from flagfix.campaigns.models import Campaign
from flagfix.core.outbox.notices import queue
from flagfix.core.privacy.erasure import erase_person
from flagfix.core.privacy.export import export_on_request

#: The chat app's command menu, which is also the help.
MENU = {
    "flag": _("Flag a problem"),
    "mine": _("Problems that you flagged or follow"),
    "cancel": _("Drop what you were doing"),
    "volunteer": _("Join as a volunteer"),
    "tasks": _("Your offers and tasks"),
    "free": _("I am free now"),
    "nearby": _("Pick a task near you"),
    "round": _("Walk a round of stops near you"),
    "balance": _("Rewards that you have earned"),
    "me": _("Open your page: tasks, route and history"),
    "link": _("Join this chat to your account on the website"),
    "settings": _("How far, how often and when you are asked"),
    "hours": _("Say when you are free"),
    "trip": _("A journey that you often make"),
    "pause": _("Stop offers for now"),
    "resume": _("Start offers again"),
    "token": _("Connect an app to your account"),
    "language": _("Change language"),
    "mydata": _("Get a copy of what is stored about you"),
    "forget": _("Erase what is stored about you"),
    "help": _("What I can do"),
}
INVITATION = "join_"


@command("start")
def start(turn: Turn) -> None:
    """A deep link's payload is `flag`, `volunteer`, `me`, `link`, or `join_<campaign slug>`."""
    payload = turn.words
    if payload.startswith(INVITATION):
        turn.person.invited_to = Campaign.objects.filter(slug=payload.removeprefix(INVITATION)).first()
        turn.person.save(update_fields=["invited_to"])
        payload = "volunteer"
    if payload in ("flag", "volunteer", "me", "link"):
        turn.words = ""
        COMMANDS[payload](turn)
    else:
        turn.reply("basics.start", volunteer=turn.volunteer)


@button("do")
def run_command(turn: Turn, name: str) -> None:
    if name not in MENU:
        raise stale_button()
    turn.pressed = None  # The message that held the button stays as it is.
    on_command(turn, name)


def on_command(turn: Turn, name: str) -> None:
    """A command ends whatever the bot was waiting for. /cancel and /free first see what it was."""
    if name == "flag":
        unprompted.give_photos_to_flag(turn)
    if name not in ("cancel", "free"):
        turn.expect()
    COMMANDS.get(name, _on_unknown_command)(turn)


@command("help")
def show_help(turn: Turn) -> None:
    turn.reply("basics.help", menu=MENU)


def _on_unknown_command(turn: Turn) -> None:
    turn.reply("basics.help", menu=MENU, unknown=True)


@command("cancel")
def cancel(turn: Turn) -> None:
    """Drops one thing: the question that the bot last asked, or else the unsent flag."""
    was_asked, draft = turn.conversation.expecting, drafts.draft_of(turn)
    turn.expect()
    if draft and was_asked:
        turn.advance("flag.kept", draft=draft, cancelled=True)
        return
    if draft:
        drafts.discard(draft)
    turn.advance("basics.cancelled", had_draft=bool(draft))


@command("language")
def ask_language(turn: Turn) -> None:
    turn.show("basics.languages", languages=settings.LANGUAGES)


@button("language")
def set_language(turn: Turn, code: str) -> None:
    if code not in dict(settings.LANGUAGES):
        raise stale_button()
    turn.person.language = code
    turn.person.save(update_fields=["language"])
    turn.show("basics.start", volunteer=turn.volunteer)


@command("mydata")
def send_my_data(turn: Turn) -> None:
    reply = turn.compose("basics.my_data")
    reply.content["document"] = ["my-data.json", export_on_request(turn.person)]
    queue(reply)


@command("forget")
def ask_to_forget(turn: Turn) -> None:
    turn.reply("basics.forget")


@button("forget")
def forget(turn: Turn, person_id: int) -> None:
    """The button names the person, so an old one cannot erase them after they come back."""
    if person_id != turn.person.pk:
        raise stale_button()
    goodbye = turn.show("basics.forgotten")
    erase_person(turn.person)  # With all their notices, so the goodbye is stored again, as nobody's.
    goodbye.pk, goodbye.person = None, None
    queue(goodbye)


@button("keep")
def keep(turn: Turn) -> None:
    turn.show("basics.cancelled")
