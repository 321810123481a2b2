"""WhatsApp's part of `check --deploy`. A site that has none of its settings hears nothing of it."""

from django.conf import settings
from django.core.checks import CheckMessage, Error, Warning

from bots.whatsapp import codes
from bots.whatsapp.channel import NEEDED_SETTINGS, missing_settings
from bots.whatsapp.client import REFUSED_TOKEN, ApiError, Client
from bots.whatsapp.registration import not_approved, standings
from flagfix.lib.logs import redact


def check_whatsapp() -> list[CheckMessage]:
    if len(missing := missing_settings()) == len(NEEDED_SETTINGS):
        return []
    if missing:
        return [Error("WhatsApp is only partly set up.", f"Set {', '.join(missing)}.", id="flagfix.E040")]
    return _check_address() + _check_account()


def _check_address() -> list[CheckMessage]:
    if settings.SITE_URL.startswith("https://"):
        return []
    state = "Meta calls a webhook only over HTTPS, so nobody's WhatsApp messages can arrive."
    return [Error(state, "Set FLAGFIX_URL to the site's https:// address.", id="flagfix.E041")]


def _check_account() -> list[CheckMessage]:
    try:
        with Client() as client:
            warning = not_approved(standings(client))
    except ApiError as error:
        if error.code in codes.BAD_TOKEN:
            return [Error(REFUSED_TOKEN, id="flagfix.E042")]
        hint = f"Check that this server can reach {settings.WHATSAPP_API_URL}."
        if error.code is not None:
            hint = "Check WHATSAPP_ACCOUNT_ID, and that the token has whatsapp_business_management."
        return [
            Error(f"WhatsApp's templates cannot be listed. {redact(str(error))}", hint, id="flagfix.E043")
        ]
    return [Warning(warning, "Run `flagfix whatsapp_templates`.", id="flagfix.W040")] if warning else []
