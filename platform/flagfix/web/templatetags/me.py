from django import template
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from flagfix.core.dispatch.models import Offer
from flagfix.work.surveys.models import Survey

register = template.Library()

PAGES = {
    "tasks": ("/me/", _("See your tasks")),
    "round": ("/me/route/", _("See your route")),
    "nearby": ("/me/nearby/", _("Pick a task near you")),
    "hours": ("/me/settings/#id_free_hours", _("Say when you are free")),
}


@register.filter
def link_to_listing(see: str | None) -> str:
    """The page that a refusal points to, if it names one."""
    return format_html('<a href="{}">{}</a>', *PAGES[see]) if see in PAGES else ""


@register.filter
def offer_tone(offer: Offer) -> str:
    return "going" if offer.state in Offer.LIVE else "fixed" if offer.state == Offer.State.DONE else "closed"


@register.filter
def option_label(survey: Survey, option: str) -> str:
    return survey.label(option)
