import re

from django import template
from django.utils.html import escape
from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import gettext_lazy as _

from flagfix.core.dispatch.models import Offer
from flagfix.work.surveys.models import Survey

register = template.Library()

PAGES = {
    "/tasks": ("/me/", _("Tasks")),
    "/round": ("/me/route/", _("Route")),
    "/nearby": ("/me/nearby/", _("Nearby")),
    "/settings": ("/me/settings/", _("Settings")),
}
COMMAND = re.compile(rf"(?<!\S)({'|'.join(PAGES)})\b")


@register.filter
def link_commands(words: str) -> SafeString:
    """A refusal is worded for the chat. Here its commands become links to the pages that do the same."""
    return mark_safe(COMMAND.sub(lambda found: '<a href="{}">{}</a>'.format(*PAGES[found[1]]), escape(words)))


@register.filter
def offer_tone(offer: Offer) -> str:
    return "going" if offer.state in Offer.LIVE else "fixed" if offer.state == Offer.State.DONE else "closed"


@register.filter
def option_label(survey: Survey, option: str) -> str:
    return survey.label(option)
