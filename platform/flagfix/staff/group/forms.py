"""What staff type about somebody in their group."""

from typing import Any

from django import forms
from django.conf import settings
from django.utils.text import Truncator
from unfold import widgets

from flagfix.campaigns.models import Campaign
from flagfix.core.problems.models import OPEN
from flagfix.lib.errors import Refused
from flagfix.lib.files.contact_cells import phones_in
from flagfix.lib.files.volunteers import LONGEST_NAME
from flagfix.lib.phones import home_country
from flagfix.staff.access import campaigns_of, problems_of
from flagfix.staff.fields import WordsField
from flagfix.staff.operations import OperationForm

PROBLEMS_OFFERED = 100


class NameForm(OperationForm):
    name = WordsField(max_length=LONGEST_NAME)

    def prepare(self) -> None:
        self.initial["name"] = str(self.rows[0]) if self.rows else ""

    def clean_name(self) -> str:
        return " ".join(self.cleaned_data["name"].split())


class InviteForm(OperationForm):
    language = forms.ChoiceField(
        label="Language of the invitation",
        choices=settings.LANGUAGES,
        required=False,
        widget=widgets.UnfoldAdminSelectWidget,
    )


class AddressesForm(OperationForm):
    email = forms.EmailField(required=False, max_length=254, widget=widgets.UnfoldAdminEmailInputWidget)
    phone = WordsField(required=False, max_length=40)

    def prepare(self) -> None:
        country = home_country()
        self.fields["phone"].help_text = (
            f"Without + and a country code, it is taken to be in {country}."
            if country
            else "With + and its country code."
        )
        if self.rows and (supplied := getattr(self.rows[0], "supplied", None)):
            self.initial.update(email=supplied.email, phone=supplied.phone)

    def clean_email(self) -> str:
        return self.cleaned_data["email"].lower()

    def clean_phone(self) -> str:
        typed = self.cleaned_data["phone"]
        try:
            return phones_in(typed, home_country())[0].number if typed else ""
        except Refused as refusal:
            raise forms.ValidationError(
                "That is not a whole number. Try it with + and its country code."
            ) from refusal


class AddForm(InviteForm, AddressesForm, NameForm):
    campaign = forms.ModelChoiceField(
        Campaign.objects.none(), widget=widgets.UnfoldAdminSelectWidget, empty_label=None
    )
    invite = forms.BooleanField(label="Invite them now", required=False, widget=widgets.UnfoldBooleanWidget)
    field_order = ("name", "email", "phone")

    def prepare(self) -> None:
        super().prepare()
        field: Any = self.fields["campaign"]
        field.queryset = campaigns_of(self.user)


class WorkForm(OperationForm):
    work = forms.ChoiceField(
        label="What they did",
        choices=[("verified", "Saw that it is there"), ("fixed", "Fixed it")],
        widget=widgets.UnfoldAdminRadioSelectWidget,
    )
    problem = forms.IntegerField(
        required=False, min_value=1, max_value=10**15, widget=widgets.UnfoldAdminSelectWidget
    )
    number = forms.RegexField(
        r"^#?[0-9]{1,15}$",
        label="Or the problem's number",
        required=False,
        widget=widgets.UnfoldAdminTextInputWidget({"inputmode": "numeric"}),
        error_messages={"invalid": "Give its number, such as 42."},
    )

    def prepare(self) -> None:
        latest = problems_of(self.user).filter(status__in=OPEN).select_related("category").order_by("-pk")
        choices = [
            (each.pk, f"{each}: {Truncator(each.description).chars(60)}".rstrip(": "))
            for each in latest[:PROBLEMS_OFFERED]
        ]
        self.fields["problem"].widget.choices = [("", "Choose one"), *choices]
        if not choices:
            self.dead_end = "No problem is open in your campaigns. Flag it first, then record the work."

    def clean(self) -> dict[str, Any]:
        if self.errors:
            return {}
        if not (number := self.cleaned_data["number"].lstrip("#") or self.cleaned_data["problem"]):
            raise forms.ValidationError("Choose the problem.")
        if (problem := problems_of(self.user).filter(pk=number).first()) is None:
            raise forms.ValidationError(f"There is no problem #{number} in your campaigns.")
        return {"problem": problem, "work": self.cleaned_data["work"]}
