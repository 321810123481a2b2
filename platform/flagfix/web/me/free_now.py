"""The button "I am free now"."""

from django.http import HttpResponse
from django.utils.translation import gettext as _

from flagfix.core.dispatch.free_now import best_offer, nothing_found
from flagfix.lib.errors import Refused
from flagfix.web.me.access import Me, volunteer_view
from flagfix.web.me.actions import NO_LOCATION, TASKS, note_position


@volunteer_view("POST")
def offer_the_best(me: Me) -> HttpResponse:
    if me.request.POST.get("here") == "":  # They asked to look from where they are.
        return me.go(TASKS, str(NO_LOCATION), is_bad=True)
    try:
        note_position(me)
        offer = best_offer(me.volunteer)
    except Refused as refusal:
        return me.go(TASKS, str(refusal), is_bad=True)
    if offer is None:
        return me.go(TASKS, nothing_found(me.volunteer), is_bad=True, see="nearby")
    return me.go(TASKS, _("#%(id)s is waiting for your answer.") % {"id": offer.task.problem_id})
