"""The templates that Meta must approve. Only these may go to somebody who has not written for 24 hours.

Each has the site's name as `{{1}}`, and the notice's own words as `{{2}}`. An approved template stays as it
was registered, so one whose parameters or buttons change needs a new name.
"""

from typing import Any, NamedTuple

from django.conf import settings
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from bots.whatsapp.formatting import BREAK, as_text, convert, length, split
from bots.whatsapp.layout import Payload, buttons_of, payload
from flagfix.core.outbox.channels import Content
from flagfix.lib.text import shorten

LONGEST_FILLED = 1024  # The body with its parameters, and the labels.
LONGEST_SITE_NAME = 60
SHOW_TASKS = "do:tasks"  # Pressing it opens the window, and the task comes again with all its buttons.
SHOW_LIST = "show_list"  # The same, for the weekly list.

HOW_TO_STOP = _("To get no more messages here, reply STOP.")
TO_A_VOLUNTEER = _("You volunteer with {{1}}, and this is about a task that is open to you:")
ABOUT_RESTING = _("You volunteer with {{1}}, and this is about how often you hear from us:")
ON_REQUEST = _("You asked {{1}} for a weekly list of the tasks near you, and here it is:")
TO_A_FOLLOWER = _("Here is an update from {{1}} on a problem that you flagged, follow or worked on:")


class Template(NamedTuple):
    name: str
    opening: StrOrPromise
    example: StrOrPromise
    #: Each button's label, and the names or whole data of the dialogue's buttons that it can stand for.
    buttons: tuple[tuple[StrOrPromise, tuple[str, ...]], ...] = ()

    @property
    def body(self) -> str:
        return f"{self.opening}\n\n{{{{2}}}}\n\n{HOW_TO_STOP}"

    @property
    def labels(self) -> list[str]:
        return [str(label) for label, _names in self.buttons]

    def definition(self) -> dict[str, Any]:
        """What is registered, in the current language."""
        example = {"body_text": [[_site_name(), str(self.example)]]}
        components: list[dict[str, Any]] = [{"type": "BODY", "text": self.body, "example": example}]
        if buttons := [{"type": "QUICK_REPLY", "text": label} for label in self.labels]:
            components.append({"type": "BUTTONS", "buttons": buttons})
        return {
            "name": self.name,
            "language": get_language(),
            "category": "UTILITY",
            "components": components,
        }

    def room(self) -> int:
        return LONGEST_FILLED - length("".join([self.body, _site_name(), *self.labels]))

    def data_among(self, offered: list[str]) -> list[str]:
        """What each of its buttons sends. Shorter than `buttons` if the notice lacks one of them."""
        by_name = {data.partition(":")[0]: data for data in [*offered, SHOW_TASKS, SHOW_LIST]}
        by_name |= {data: data for data in offered}
        return [by_name[name] for _label, names in self.buttons for name in names if name in by_name]

    def fill(self, words: str, offered: list[str]) -> Payload:
        texts = [{"type": "text", "text": text} for text in (_site_name(), words)]
        buttons = [
            {
                "type": "button",
                "sub_type": "quick_reply",
                "index": str(index),
                "parameters": [{"type": "payload", "payload": data}],
            }
            for index, data in enumerate(self.data_among(offered))
        ]
        return payload(
            "template",
            name=self.name,
            language={"policy": "deterministic", "code": get_language()},
            components=[{"type": "body", "parameters": texts}, *buttons],
        )


_ASKING, _TELLING = _("Could you verify that this is there?"), _("Litter #12 has been fixed!")
_ACCEPT = _("Accept"), ("accept", "route_accept")
_DECLINE = _("Decline"), ("decline", "route_decline", "survey_decline")
_LOOKS_GOOD, _STILL_THERE = (_("Looks good"), ("good",)), (_("Still there"), ("still", "dispute"))
_RESTS = (
    (_("Fewer offers"), ("rest_answer:fewer",)),
    (_("A weekly list"), ("rest_answer:weekly",)),
    (_("A break"), ("rest_answer:break",)),
    (_("Carry on as before"), ("rest_answer:carry_on",)),
)
_ON_A_LIST = (_("Show the list"), (SHOW_LIST,)), (_("Stop the list"), ("stop_list",))

NEWS = Template("flagfix_news", TO_A_FOLLOWER, _TELLING)
#: A notice with buttons goes in the first of these whose own buttons it has.
WITH_BUTTONS = (
    Template("flagfix_offer", TO_A_VOLUNTEER, _ASKING, (_ACCEPT, _DECLINE)),
    Template("flagfix_question", TO_A_VOLUNTEER, _ASKING, ((_("Answer it"), ("do",)), _DECLINE)),
    Template("flagfix_fixed", TO_A_FOLLOWER, _TELLING, (_LOOKS_GOOD, _STILL_THERE)),
    Template("flagfix_closed", TO_A_FOLLOWER, _("Litter #12 has been closed by staff."), (_STILL_THERE,)),
    Template("flagfix_rest", ABOUT_RESTING, _("Offers have stopped until you choose"), _RESTS),
    Template("flagfix_list", ON_REQUEST, _("This week's tasks near you"), _ON_A_LIST),
    Template("flagfix_task", TO_A_VOLUNTEER, _ASKING, ((_("Show my tasks"), ("do",)),)),
)
TEMPLATES = (*WITH_BUTTONS, NEWS)


def as_templates(content: Content, link: str) -> list[Payload]:
    """In the current language. A template has no photo, so `link` leads to the page that does."""
    offered = [button["data"] for button in buttons_of(content)]
    fitting = (each for each in WITH_BUTTONS if len(each.data_among(offered)) == len(each.buttons))
    template = next(fitting) if offered else NEWS
    words = convert(content["text"], one_line=True)
    if link and link not in words:
        words += BREAK + link
    if template.opening is not TO_A_FOLLOWER:  # The whole of it is a press away.
        return [template.fill(_without_middle(words, template.room()), offered)]
    *earlier, last = split(words, min(template.room(), NEWS.room()))
    return [*(NEWS.fill(piece, []) for piece in earlier), template.fill(last, offered)]


def _without_middle(words: str, limit: int) -> str:
    """A task's last three lines hold its deadline, its reward and its link."""
    start, *lines = words.rsplit(BREAK, 3)
    ending = "".join(BREAK + line for line in lines)
    return shorten(shorten(start, max(limit - length(ending), limit // 4)) + ending, limit)


def _site_name() -> str:
    return shorten(as_text(" ".join(settings.SITE_NAME.split())), LONGEST_SITE_NAME)
