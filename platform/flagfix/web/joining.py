"""Becoming a volunteer in a browser: the form that anybody may fill in, and the page of an invitation."""

from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods
from shapely.geometry import shape

from flagfix.campaigns.models import Campaign
from flagfix.core.joining import volunteering
from flagfix.core.joining.invitations import invitation_behind
from flagfix.core.outbox.channels import chat_links, has_mail_server, names_set_up
from flagfix.lib.errors import Refused
from flagfix.lib.limits.addresses import client_address
from flagfix.lib.locales import current_language
from flagfix.lib.text import clean_text
from flagfix.web.clusters import Box, home_box
from flagfix.web.fields import AddressField, PlaceField, WordsField
from flagfix.web.me.access import sign_in
from flagfix.web.pages import READ_OR_POST, show


class InvitationForm(forms.Form):
    name = WordsField(
        label=_("Your name"),
        help_text=_("Only the group's coordinators see it."),
        max_length=130,
        widget=forms.TextInput({"autocomplete": "name", "dir": "auto"}),
    )
    place = PlaceField(
        label=_("Where would you like to help?"),
        help_text=_("Coordinates or a map link. Anywhere close to home will do."),
        error_messages={"required": _("Choose a place, so that we can find tasks near you.")},
    )

    def clean_name(self) -> str:
        return " ".join(self.cleaned_data["name"].split())

    @property
    def position(self) -> tuple[float, float]:
        return self.cleaned_data["place"].lat, self.cleaned_data["place"].lon


class JoinForm(InvitationForm):
    email = AddressField(label=_("Your email"), help_text=_("Offers come here. It is never shown."))
    field_order = ("name", "email", "place")


@require_http_methods(READ_OR_POST)
def join(request: HttpRequest) -> HttpResponse:
    """It answers the same whether or not we know the address."""
    campaign = Campaign.objects.filter(slug=clean_text(request.GET.get("campaign", ""))).first()
    form = JoinForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        given = form.cleaned_data
        asker = {"language": current_language(), "network": client_address(request)}
        try:
            volunteering.ask_to_join(given["email"], given["name"], form.position, campaign, **asker)
            return show(request, "join/asked", {"address": given["email"], "has_mail": has_mail_server()})
        except Refused as refusal:
            form.add_error(None, str(refusal))
    links = chat_links(f"join_{campaign.slug}" if campaign else "volunteer")
    context = {"form": form, "campaign": campaign, "chats": links, "has_mail": has_mail_server()}
    return show(
        request,
        "join/form",
        context | {"view": _area(campaign), "channels": names_set_up(), "section": "me"},
    )


@never_cache
@csrf_exempt  # The link is the secret.
@require_http_methods(READ_OR_POST)
def invitation(request: HttpRequest, token: str) -> HttpResponse:
    if (found := invitation_behind(token)) is None:
        return show(request, "me/stale", status=404)
    invited, contact = found
    if invited.accepted_at:
        return show(request, "join/joined")
    if "decline" in request.POST:
        volunteering.decline(invited)
        return show(request, "join/declined", {"by_staff": invited.by_staff})
    place = volunteering.suggested_place(invited)
    initial = {"name": invited.name, "place": "{:.6f}, {:.6f}".format(*place) if place else ""}
    # A field that was not sent keeps what the page showed.
    form = InvitationForm(
        initial | request.POST.dict() if request.method == "POST" else None, initial=initial
    )
    if not form.is_valid():
        listed = invited.person.invitations.filter(by_staff=True).exclude(name__in=["", invited.name]).first()
        is_guess = invited.lat is None and initial["place"] == form["place"].value() != ""
        context = {"form": form, "contact": contact, "view": _area(invited.campaign), "is_guess": is_guess}
        return show(request, "join/invitation", context | {"campaign": invited.campaign, "listed": listed})
    if not volunteering.accept(
        invited, contact, form.cleaned_data["name"], form.position, current_language()
    ):
        return show(request, "join/joined")
    response = HttpResponseRedirect("/me/")
    sign_in(request, invited.person, response, str(_("Welcome! You are a volunteer.")), see="hours")
    return response


def _area(campaign: Campaign | None) -> Box | None:
    if not (campaign and campaign.area):
        return home_box()
    west, south, east, north = shape(campaign.area).bounds
    return south, west, north, east
