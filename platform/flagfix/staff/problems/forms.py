"""What staff are asked before an operation on problems."""

from typing import Any

from django import forms
from django.utils.text import Truncator
from unfold import widgets

from flagfix.campaigns.models import Category
from flagfix.core.dispatch.direct import askable_by_hand
from flagfix.core.dispatch.tasks import open_task_of
from flagfix.core.outbox.topics import LONGEST_QUOTE, LONGEST_QUOTE_WITH_PHOTO
from flagfix.core.problems.history import TRANSITIONS
from flagfix.core.problems.models import OPEN, Attention, Status
from flagfix.core.problems.photos import clean_photo, store_photo
from flagfix.geo.nearby import within
from flagfix.lib.errors import Refused
from flagfix.staff.access import problems_of, volunteers_of
from flagfix.staff.badges import named
from flagfix.staff.fields import WordsField
from flagfix.staff.operations import OperationForm
from flagfix.staff.whereabouts import how_near, km_from_home
from flagfix.work.repairs.held import unverified
from flagfix.work.repairs.sources import from_same_source

LOOK_ALIKE_KM = 0.5


def _words(label: str, *, required: bool = False, longest: int = LONGEST_QUOTE) -> WordsField:
    return WordsField(rows=4, label=label, required=required, max_length=longest)


class NoteForm(OperationForm):
    note = _words("A note for the history")


class FixForm(OperationForm):
    """Acts on the fix that was there when it was opened, and on no later one."""

    shown = forms.IntegerField(required=False, widget=forms.HiddenInput)

    def prepare(self) -> None:
        if len(self.rows) == 1:
            self.initial["shown"] = self.rows[0].ending_number


class ReopenForm(FixForm, NoteForm):
    pass


class SourceForm(OperationForm):
    def prepare(self) -> None:
        theirs = from_same_source(self.rows[0]) & problems_of(self.user)
        total, held = unverified(theirs).count(), theirs.filter(attention=Attention.HELD).count()
        self.remark = f"Unverified flags from #{self.rows[0].pk}'s source: {total}. Held: {held}."


class RejectForm(OperationForm):
    note = _words("Why, for the reporter")
    not_there = forms.BooleanField(
        label="It is not there",
        required=False,
        widget=widgets.UnfoldBooleanWidget,
        help_text="This counts against the reputation of volunteers who said that it was.",
    )


class ResolveForm(OperationForm):
    note = _words("A note for the reporter", longest=LONGEST_QUOTE_WITH_PHOTO)
    photo = forms.FileField(
        label="A photo of the fix", required=False, widget=widgets.UnfoldAdminFileFieldWidget
    )

    def prepare(self) -> None:
        if len(self.rows) > 1:
            del self.fields["photo"]

    def clean_photo(self) -> Any:
        file = self.cleaned_data["photo"]
        try:
            return clean_photo(file) if file else None
        except Refused as refusal:
            raise forms.ValidationError(str(refusal)) from refusal

    def clean(self) -> dict[str, Any]:
        """Stores the photo now, since the operation runs in a transaction."""
        photo = self.cleaned_data.pop("photo", None)
        if photo and not self.errors and Status.FIXED in TRANSITIONS[self.rows[0].status]:
            self.cleaned_data["photo"] = store_photo(photo)
        return self.cleaned_data


class ReplyForm(OperationForm):
    words = _words("Your message", required=True)


class CategoryForm(OperationForm):
    category = forms.ModelChoiceField(
        Category.objects.filter(active=True), widget=widgets.UnfoldAdminSelectWidget, empty_label="Choose one"
    )


class MergeForm(OperationForm):
    near = forms.ChoiceField(label="Keep", required=False, widget=widgets.UnfoldAdminRadioSelectWidget)
    number = forms.RegexField(
        r"^#?[0-9]{1,15}$",
        label="Or the number of the problem to keep",
        required=False,
        widget=widgets.UnfoldAdminTextInputWidget({"inputmode": "numeric"}),
        error_messages={"invalid": "Give its number, such as 42."},
    )

    def prepare(self) -> None:
        first = self.rows[0]
        others = problems_of(self.user).filter(status__in=OPEN).exclude(pk=first.pk)
        others = others.filter(published=True) if first.published else others
        near = within(others.select_related("category"), first.lat, first.lon, LOOK_ALIKE_KM)
        choices = [(each.pk, _summary(each)) for each in (self.rows[:20] if len(self.rows) > 1 else near[:8])]
        field: Any = self.fields["near"]
        field.choices = choices
        if not choices:
            del self.fields["near"]
            self.fields["number"].label = "The number of the problem to keep"

    def clean(self) -> dict[str, Any]:
        number = self.cleaned_data.get("number", "").lstrip("#") or self.cleaned_data.get("near")
        if self.errors:
            return {}
        if not number:
            raise forms.ValidationError("Choose the problem to keep.")
        if (kept := problems_of(self.user).filter(pk=number).first()) is None:
            raise forms.ValidationError(f"There is no problem #{number} in your campaigns.")
        return {"into": kept, "among_many": len(self.rows) > 1}


class AssignForm(OperationForm):
    volunteer = forms.TypedChoiceField(coerce=int, widget=widgets.UnfoldAdminRadioSelectWidget)

    def prepare(self) -> None:
        near = {
            volunteer: problem
            for problem in reversed(self.rows[:20])
            if (task := open_task_of(problem))
            for volunteer in askable_by_hand(task)
        }
        own = set(volunteers_of(self.user).filter(pk__in=[each.pk for each in near]))
        field: Any = self.fields["volunteer"]
        # In order of their homes: the order of their true positions would tell where they are.
        by_home = sorted(near, key=lambda each: (each not in own, km_from_home(each, near[each]), each.pk))
        field.choices = [
            (
                each.pk,
                f"{named(each)}, {how_near(each, near[each])}"
                if each in own
                else f"Volunteer {each.pk}, of another campaign",
            )
            for each in by_home
        ]
        if not near:
            self.dead_end = (
                "Nobody can be asked now. All are too far, outside their hours, resting, unapproved "
                "or asked already."
            )


def _summary(problem: Any) -> str:
    away = f", {problem.km * 1000:.0f} m away" if hasattr(problem, "km") else ""
    return f"{problem}{away}: {Truncator(problem.description).chars(80)}".rstrip(": ")
