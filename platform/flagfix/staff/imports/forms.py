"""The upload's forms. A label gives its command-line option, by which the readers' messages know it."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.db.models import QuerySet
from unfold import widgets

from flagfix.campaigns.models import Campaign, Category
from flagfix.lib.files import limits
from flagfix.lib.files.checkins import CHECKIN_FIELDS
from flagfix.lib.files.problems import PROBLEM_FIELDS
from flagfix.lib.files.volunteer_columns import VOLUNTEER_FIELDS
from flagfix.staff.access import campaigns_of, is_administrator
from flagfix.transfer.models import Upload

MAX_UPLOAD_MB = limits.MAX_UPLOAD_BYTES // limits.MB
FIELDS: dict[str, Iterable[str]] = {
    Upload.Kind.PROBLEMS: PROBLEM_FIELDS,
    Upload.Kind.CHECKINS: CHECKIN_FIELDS,
    Upload.Kind.VOLUNTEERS: VOLUNTEER_FIELDS,
}


def campaigns_to_import_into(user: Any) -> QuerySet[Campaign]:
    """A survey or a round holds no problems, and has no area that would limit check-ins."""
    return campaigns_of(user).filter(kind=Campaign.Kind.REPAIR)


class UploadForm(forms.Form):
    use_required_attribute = False  # The browser would not know of a file that is kept from the last try.

    file = forms.FileField(
        widget=widgets.UnfoldAdminFileFieldWidget,
        help_text=f"CSV, xlsx, JSON, GeoJSON or XML, up to {MAX_UPLOAD_MB} MB. It may be zipped.",
    )
    kind = forms.ChoiceField(
        label="It holds",
        choices=Upload.Kind.choices,
        widget=widgets.UnfoldAdminSelectWidget,
        help_text="Problems become history, and nobody is messaged. Check-ins show how busy places are. "
        "Volunteers are listed, for you to invite.",
    )
    campaign = forms.ModelChoiceField(
        Campaign.objects.none(),
        widget=widgets.UnfoldAdminSelectWidget,
        help_text="Problems and check-ins outside its area are skipped.",
    )

    def __init__(self, user: Any, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        campaign: Any = self.fields["campaign"]
        campaign.required = not is_administrator(user)
        campaign.empty_label = "Whichever covers each row" if is_administrator(user) else None
        campaign.queryset = campaigns_to_import_into(user)

    def clean_file(self) -> UploadedFile:
        file = self.cleaned_data["file"]
        if file.size > limits.MAX_UPLOAD_BYTES:
            raise forms.ValidationError(
                f"The file is larger than {MAX_UPLOAD_MB} MB. Split it, or import it by command."
            )
        return file


def _text(label: str, help_text: str = "") -> forms.CharField:
    widget = widgets.UnfoldAdminTextInputWidget
    return forms.CharField(label=label, help_text=help_text, required=False, max_length=90, widget=widget)


def _either(label: str, yes: str, no: str) -> forms.NullBooleanField:
    choices = [("", "As the file shows"), ("True", yes), ("False", no)]
    widget = widgets.UnfoldAdminSelectWidget(choices=choices)
    return forms.NullBooleanField(label=label, required=False, widget=widget)


class LinesField(forms.CharField):
    def __init__(self, label: str, help_text: str = "") -> None:
        widget = widgets.UnfoldAdminTextareaWidget({"rows": 3})
        super().__init__(label=label, help_text=help_text, required=False, max_length=20_000, widget=widget)

    def clean(self, value: Any) -> list[str]:
        return [line.strip() for line in super().clean(value).splitlines() if line.strip()]

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(value) if isinstance(value, list) else value


class OptionsForm(forms.Form):
    invite = forms.BooleanField(
        label="Invite everybody in it who has not been invited yet (--invite)",
        required=False,
        widget=widgets.UnfoldBooleanWidget,
    )
    country = _text("Country (--country)", "Of phone numbers in local form: two letters, such as GB.")
    swap = _either("Latitude and longitude", "Are swapped (--swap)", "Are right (--no-swap)")
    day_first = _either("Dates", "Day first (--day-first)", "Month first (--month-first)")
    crs = _text("Coordinate system (--crs)", "For positions that are not degrees, such as EPSG:2056.")
    time_zone = _text("Time zone (--time-zone)", "Of times with no offset, such as America/New_York.")
    column = LinesField("Columns (--column)")
    kind = LinesField("Kinds (--kind)", "One a line, such as Dirty Sidewalk=litter.")
    category = forms.ChoiceField(
        label="Kinds that fit no category (--category)",
        required=False,
        widget=widgets.UnfoldAdminSelectWidget,
    )
    source = _text("Source (--source)", "Whose ids these are. Use the same name each time, or none.")
    encoding = _text("Encoding (--encoding)", "Such as cp1251.")
    separator = _text("Separator (--separator)", "One character, or the word tab or space.")
    sheet = _text("Sheet (--sheet)", "The name of a workbook's sheet.")

    def __init__(self, kind: str, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        fields = ", ".join(FIELDS[kind])
        self.fields["column"].help_text = f"One a line, such as lat=Breite. The fields are {fields}."
        if kind == Upload.Kind.PROBLEMS:
            category: Any = self.fields["category"]
            category.choices = [
                ("", "Other"),
                *Category.objects.exclude(slug="other").values_list("slug", "name"),
            ]
        else:
            del self.fields["kind"], self.fields["category"], self.fields["source"]
        for name in ("day_first", "time_zone") if kind == Upload.Kind.VOLUNTEERS else ("invite", "country"):
            del self.fields[name]

    @classmethod
    def defaults(cls, kind: str) -> dict[str, Any]:
        form = cls(kind, {})
        form.full_clean()
        return form.cleaned_data
