"""What a volunteer does on their pages. The chat calls the same functions, which update its messages."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from django.http import Http404, HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django_stubs_ext import StrOrPromise

from flagfix.core.dispatch import direct, responses
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.presence import NotPresent
from flagfix.core.dispatch.volunteers import change_preferences, move, set_home
from flagfix.core.people.models import Volunteer
from flagfix.geo import coordinates
from flagfix.geo.models import Located
from flagfix.geo.nearby import within
from flagfix.lib.errors import Refused
from flagfix.lib.text import clean_text
from flagfix.web.me.access import Me, volunteer_view
from flagfix.work.repairs.work import ANSWERS, answer_task
from flagfix.work.rounds import walking
from flagfix.work.surveys.answering import decline_survey

TASKS, ROUTE, NEARBY, SETTINGS = "/me/", "/me/route/", "/me/nearby/", "/me/settings/"
THANKS = gettext_lazy("Thank you for your help!")
YOURS = gettext_lazy("It is yours. Thank you!")
PASSED_ON = gettext_lazy("No problem. Somebody else will be asked.")
NO_LOCATION = gettext_lazy(
    "Your browser did not give your location. Allow this site to use it, and try again."
)


class Action(NamedTuple):
    do: Callable[[Offer], object]
    words: StrOrPromise
    back_to: str = TASKS


REPAIR_ACTIONS = {
    "accept": Action(responses.accept, YOURS),
    "decline": Action(responses.decline, PASSED_ON),
    "give_back": Action(responses.give_back, PASSED_ON),
} | {answer: Action(partial(answer_task, answer=answer), THANKS) for answer in ANSWERS}
ACTIONS: dict[str, dict[str, Action]] = {
    "answer": {"decline": Action(decline_survey, PASSED_ON)},
    "visit": {
        "accept": Action(walking.accept_route, YOURS, ROUTE),
        "decline": Action(walking.decline_route, PASSED_ON),
        "done": Action(walking.tick_off, gettext_lazy("Ticked off. Thank you!"), ROUTE),
        "skip": Action(walking.skip_stop, gettext_lazy("Skipped. Somebody else will get it."), ROUTE),
        "end": Action(walking.end_route, gettext_lazy("The stops that are left go to others."), ROUTE),
    },
}


@volunteer_view("POST")
def respond(me: Me, offer_id: int) -> HttpResponse:
    offer = own_offer(me, offer_id)
    action = ACTIONS.get(offer.task.kind, REPAIR_ACTIONS).get(me.request.POST.get("action", ""))
    if action is None:
        return me.go(TASKS, str(responses.wrong_answer()), is_bad=True)
    return _attempt(me, lambda: action.do(offer), str(action.words), action.back_to)


@volunteer_view("POST")
def pick(me: Me, task_id: int) -> HttpResponse:
    return _attempt(me, lambda: direct.pick(task_id, me.volunteer), str(YOURS), TASKS, or_else=NEARBY)


@volunteer_view("POST")
def ask_for_round(me: Me) -> HttpResponse:
    typed = me.request.POST.get("stops", "")
    stops = int(typed) if typed.isdecimal() and len(typed) < 10 else 0
    return _attempt(me, lambda: walking.ask_for_round(me.volunteer, stops), "", ROUTE)


@volunteer_view("POST")
def resume(me: Me) -> HttpResponse:
    return _attempt(
        me, lambda: change_preferences(me.volunteer, paused=False), _("Your offers are on."), TASKS
    )


@volunteer_view("POST")
def look_here(me: Me) -> HttpResponse:
    words = _("For the next four hours you will be offered tasks around here.")
    return _attempt(me, lambda: _here(me), words, NEARBY)


@volunteer_view("POST")
def move_home(me: Me) -> HttpResponse:
    def settle() -> None:
        if "place" in me.request.POST:
            spot = coordinates.read_position(clean_text(me.request.POST["place"]))
            set_home(me.person, spot.lat, spot.lon)
        else:
            set_home(me.person, *_here(me), first_hand=True)

    return _attempt(me, settle, _("Your home area has moved."), SETTINGS)


def pick_near(request: HttpRequest, volunteer: Volunteer, centre: Located, km: float) -> Offer:
    """Takes the posted task for the holder of a link, which reaches only the tasks around `centre`."""
    typed = request.POST.get("task", "")
    task_id = int(typed) if typed.isdecimal() and len(typed) < 16 else 0
    if not within(Task.objects.filter(pk=task_id), centre.lat, centre.lon, km).exists():
        raise Refused("stale", _("That task is not on this list any more."))
    picked = volunteer.offers.filter(task=task_id, state=Offer.State.ACCEPTED, task__problem__isnull=False)
    return picked.first() or direct.pick(task_id, volunteer)  # A second tap leads where the first did.


def own_offer(me: Me, offer_id: int) -> Offer:
    if (offer := me.offers().filter(pk=offer_id).first()) is None:
        raise Http404
    return offer


def note_position(me: Me) -> None:
    """A form that needs to know where they stand has the browser add `here`."""
    if position := coordinates.parse(me.request.POST.get("here", "")):
        move(me.volunteer, *position, first_hand=True)


def explain(me: Me, refusal: Refused) -> str:
    """An empty `here` means that the browser was asked for their position, and gave none."""
    if isinstance(refusal, NotPresent) and me.request.POST.get("here") == "":
        return f"{refusal} {NO_LOCATION}"
    return str(refusal)


def _here(me: Me) -> tuple[float, float]:
    if position := coordinates.parse(me.request.POST.get("here", "")):
        return position
    raise Refused("not_present", NO_LOCATION)


def _attempt(me: Me, do: Callable[[], object], words: str, back_to: str, or_else: str = "") -> HttpResponse:
    try:
        note_position(me)
        do()
    except Refused as refusal:
        return me.go(or_else or back_to, explain(me, refusal), is_bad=True, see=refusal.see)
    return me.go(back_to, words)
