"""Answers that take more than a tap. A refused one keeps its words and photos."""

from django import forms
from django.db import transaction
from django.http import HttpResponse
from django.utils.translation import gettext_lazy as _

from flagfix.core.dispatch.models import Task
from flagfix.core.dispatch.responses import lock_in_state, wrong_answer
from flagfix.lib.errors import Refused
from flagfix.web.fields import WordsField
from flagfix.web.me.access import Me, volunteer_view
from flagfix.web.me.actions import TASKS, THANKS, explain, note_position, own_offer
from flagfix.web.uploads import Uploads, take_uploads
from flagfix.work.repairs.verdicts import FIXED
from flagfix.work.repairs.work import answer_task
from flagfix.work.surveys.answering import answer_survey, open_question


class FixForm(forms.Form):
    note = WordsField(
        label=_("A note for staff (optional)"),
        required=False,
        max_length=4096,
        widget=forms.Textarea(attrs={"rows": 2, "dir": "auto"}),
    )


class AnswerForm(forms.Form):
    value = WordsField(
        label=_("Your answer"), required=False, widget=forms.TextInput({"inputmode": "decimal"})
    )


@volunteer_view("GET", "POST")
def report_fix(me: Me, offer_id: int) -> HttpResponse:
    offer = own_offer(me, offer_id)
    if offer.task.kind != Task.Kind.FIX:
        return me.go(TASKS, str(wrong_answer()), is_bad=True)
    try:
        with transaction.atomic():
            lock_in_state(offer, offer.State.ACCEPTED)
    except Refused as refusal:
        return me.go(TASKS, str(refusal), is_bad=offer.state != offer.State.DONE, see=refusal.see)
    form, uploads = FixForm(me.request.POST or None), _uploads(me)
    if form.is_valid() and not uploads.errors:
        try:
            note_position(me)
            answer_task(offer, FIXED, photos=uploads.photos, note=form.cleaned_data["note"])
            return me.go(TASKS, _("#%(id)s is fixed. Thank you!") % {"id": offer.task.problem_id})
        except Refused as refusal:
            form.add_error(None, explain(me, refusal))
    return me.show("fix", offer=offer, problem=offer.task.problem, form=form, uploads=uploads)


@volunteer_view("GET", "POST")
def answer_question(me: Me, offer_id: int) -> HttpResponse:
    offer = own_offer(me, offer_id)
    try:
        with transaction.atomic():
            asking = open_question(offer)
    except Refused as refusal:
        return me.go(TASKS, str(refusal), is_bad=offer.state != offer.State.DONE, see=refusal.see)
    form, uploads = AnswerForm(me.request.POST or None), _uploads(me)
    if len(uploads.photos) > 1:
        uploads.errors.append(str(_("An answer has one photo. Untick the others.")))
    if form.is_valid() and not uploads.errors:
        try:
            note_position(me)
            answer_survey(offer, form.cleaned_data["value"], next(reversed(uploads.photos), None))
            return me.go(TASKS, str(THANKS))
        except Refused as refusal:
            form.add_error(None, explain(me, refusal))
    return me.show("answer", asking=asking, form=form, uploads=uploads)


@volunteer_view("POST")
def add_photo(me: Me) -> HttpResponse:
    return _uploads(me).as_json()


def _uploads(me: Me) -> Uploads:
    return take_uploads(me.request, me.volunteer.person)
