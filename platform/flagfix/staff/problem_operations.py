"""What staff do to problems. Each calls the function that the bot and the API call."""

from typing import Any

from django import forms
from django.utils.text import Truncator
from unfold import widgets

from flagfix.campaigns.models import Category
from flagfix.dispatch.direct import ask_by_hand, askable_by_hand
from flagfix.dispatch.tasks import open_task_of
from flagfix.errors import Refused
from flagfix.files.photos import MAX_PHOTO_BYTES
from flagfix.files.text import clean_text
from flagfix.geo.nearby import within
from flagfix.people.models import Volunteer
from flagfix.problems.history import TRANSITIONS
from flagfix.problems.models import OPEN, Problem, Status
from flagfix.problems.photos import clean_photo, store_photo
from flagfix.repairs import moderation, outcomes
from flagfix.staff.access import problems_of, volunteers_of
from flagfix.staff.operations import Operation, OperationForm
from flagfix.staff.whereabouts import how_near, km_from_home

LONGEST_NOTE = 800  # It must fit in a photo's caption, beside the bot's own words.
LOOK_ALIKE_KM = 0.5


class Words(forms.CharField):
    def __init__(self, label: str, *, required: bool = False) -> None:
        widget = widgets.UnfoldAdminTextareaWidget({"rows": 4})
        super().__init__(label=label, required=required, max_length=LONGEST_NOTE, widget=widget)

    def to_python(self, value: Any) -> str:
        return clean_text(super().to_python(value) or "")


class NoteForm(OperationForm):
    note = Words("A note for the history")


class RejectForm(OperationForm):
    note = Words("Why, for the reporter")
    not_there = forms.BooleanField(
        label="It is not there",
        required=False,
        widget=widgets.UnfoldBooleanWidget,
        help_text="This counts against the reputation of volunteers who said that it was.",
    )


class ResolveForm(OperationForm):
    note = Words("A note for the reporter")
    photo = forms.FileField(label="A photo of the fix", required=False, widget=forms.FileInput)

    def prepare(self) -> None:
        if len(self.rows) > 1:
            del self.fields["photo"]

    def clean_photo(self) -> Any:
        file = self.cleaned_data["photo"]
        try:
            return clean_photo(file.read(MAX_PHOTO_BYTES + 1)) if file else None
        except Refused as refusal:
            raise forms.ValidationError(str(refusal)) from refusal


class ReplyForm(OperationForm):
    words = Words("Your message", required=True)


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
        others = problems_of(self.user).filter(status__in=OPEN, published=True).exclude(pk=first.pk)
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
        field.choices = [
            (
                each.pk,
                f"{each if each in own else 'A volunteer of another campaign'}, {how_near(each, near[each])}",
            )
            for each in sorted(near, key=lambda each: (km_from_home(each, near[each]), each.pk))
        ]
        if not near:
            field.help_text = "Nobody can be asked just now: all are too far, resting, or were asked already."


def _summary(problem: Any) -> str:
    away = f", {problem.km * 1000:.0f} m away" if hasattr(problem, "km") else ""
    return f"{problem}{away}: {Truncator(problem.description).chars(80)}".rstrip(": ")


def _merge(problem: Problem, user: Any, into: Problem, among_many: bool) -> None:
    if not (among_many and problem == into):
        moderation.merge_problem(problem, into, user)


def _assign(problem: Problem, user: Any, volunteer: int) -> None:
    if (task := open_task_of(problem)) is None:
        raise Refused("stale", f"Problem #{problem.pk} has no task. Use “Ask volunteers again” first.")
    try:
        ask_by_hand(task, Volunteer.objects.get(pk=volunteer))
    except Refused as refusal:
        name = str(Volunteer.objects.get(pk=volunteer))
        reason = str(refusal).replace(name, "this volunteer")  # They may be another campaign's.
        raise Refused(refusal.code, f"Problem #{problem.pk}: {reason}") from refusal


def _resolve(problem: Problem, user: Any, note: str, photo: Any = None) -> None:
    keeps_photo = photo and Status.FIXED in TRANSITIONS[problem.status]
    outcomes.resolve_problem(problem, user, note, [store_photo(photo)] if keeps_photo else [])


def _reply(problem: Problem, user: Any, words: str) -> None:
    if not _can_be_told(problem):
        raise Refused("nobody", f"The reporter of problem #{problem.pk} left no way to reach them.")
    moderation.reply_to_reporter(problem, words, user)


def _hide_photos(problem: Problem, user: Any) -> None:
    for photo in problem.photos.all():
        moderation.hide_photo(photo, True, user)


def _can_be_told(problem: Problem) -> bool:
    return bool(problem.reporter_id) or problem.followers.filter(is_reporter=True).exclude(email="").exists()


def _may_become(status: Status) -> Any:
    return lambda problem: status in TRANSITIONS[problem.status]


def _is_stalled(problem: Problem) -> bool:
    for_volunteers = problem.published and problem.category.handling != Category.Handling.DANGER
    return (
        for_volunteers and problem.is_open and problem.status != Status.REFERRED and not open_task_of(problem)
    )


OPERATIONS = (
    Operation(
        "approve",
        "Approve",
        "check_circle",
        "It is published, and volunteers are asked.",
        moderation.approve_problem,
        lambda problem: not problem.published,
        form=None,
    ),
    Operation(
        "ask_again",
        "Ask volunteers again",
        "refresh",
        "It gets a new deadline, and volunteers are asked.",
        moderation.ask_again,
        _is_stalled,
        form=None,
    ),
    Operation(
        "assign",
        "Assign by hand",
        "person_add",
        "They get an offer, which they may decline. Their own radius, daily limit and quiet hours hold.",
        _assign,
        open_task_of,
        AssignForm,
    ),
    Operation(
        "verify",
        "Mark as verified",
        "verified",
        "You vouch that it is there, and it goes on to be fixed or referred.",
        outcomes.verify_problem,
        lambda problem: problem.status in (Status.FLAGGED, Status.REJECTED),
    ),
    Operation(
        "resolve",
        "Mark as fixed",
        "task_alt",
        "Open offers are withdrawn, and the reporter is told.",
        _resolve,
        _may_become(Status.FIXED),
        ResolveForm,
    ),
    Operation(
        "confirm",
        "Confirm the fix",
        "thumb_up",
        "The volunteer who fixed it earns their reward, if there is one.",
        outcomes.confirm_fix,
        lambda problem: outcomes.may_confirm(problem, None),
    ),
    Operation(
        "refer",
        "Refer to the city",
        "account_balance",
        "It is emailed to the category's contact, if there is one, and the reporter is told.",
        outcomes.refer_problem,
        _may_become(Status.REFERRED),
        NoteForm,
    ),
    Operation(
        "reopen",
        "Reopen",
        "undo",
        "It needs fixing again. A reward that was waiting for confirmation is released.",
        outcomes.reopen_problem,
        _may_become(Status.REOPENED),
        NoteForm,
    ),
    Operation(
        "reply",
        "Reply to the reporter",
        "reply",
        "Only the reporter sees it.",
        _reply,
        _can_be_told,
        ReplyForm,
    ),
    Operation(
        "recategorise",
        "Change category",
        "category",
        "If the new category is handled differently, the work starts afresh.",
        lambda problem, user, category: moderation.recategorise(problem, category, user),
        form=CategoryForm,
    ),
    Operation(
        "merge",
        "Merge as a duplicate",
        "merge",
        "The reporter and followers of a duplicate go on to follow the problem that you keep.",
        _merge,
        _may_become(Status.DUPLICATE),
        MergeForm,
        dangerous=True,
    ),
    Operation(
        "hide_text",
        "Hide the text",
        "visibility_off",
        "Only staff will see the description and the answers.",
        lambda problem, user: moderation.hide_description(problem, True, user),
        lambda problem: (problem.description or problem.answers) and not problem.description_hidden,
        form=None,
    ),
    Operation(
        "show_text",
        "Show the text",
        "visibility",
        "Everybody will see the description and the answers.",
        lambda problem, user: moderation.hide_description(problem, False, user),
        lambda problem: problem.description_hidden,
        form=None,
    ),
    Operation(
        "hide_photos",
        "Hide all photos",
        "hide_image",
        "Only staff will see them.",
        _hide_photos,
        lambda problem: len(problem.public_photos) > 1,
        form=None,
    ),
    Operation(
        "reject",
        "Reject",
        "block",
        "It is closed. The reporter is told, and may ask once for a second look.",
        outcomes.reject_problem,
        _may_become(Status.REJECTED),
        RejectForm,
        dangerous=True,
    ),
)
