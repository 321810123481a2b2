"""The part of `check --deploy` that is about text messages."""

import httpx
from django.conf import settings
from django.core.checks import CheckMessage, Error, Warning

from bots.sms.countries import allowed_countries
from bots.sms.twilio import connect

NEEDED = ("TWILIO_ACCOUNT_SID", "TWILIO_AUTH_TOKEN", "TWILIO_FROM")
LONGEST_SITE_URL = 50  # With a longer one, an offer in Ukrainian has little room beside its link.


def check_sms() -> list[CheckMessage]:
    missing = [name for name in NEEDED if not getattr(settings, name)]
    if len(missing) == len(NEEDED):
        return []
    if missing:
        return [Error("SMS is only partly set up.", f"Set {' and '.join(missing)}.", id="flagfix.E030")]
    return _check_countries() + _check_room() + _check_account()


def _check_countries() -> list[CheckMessage]:
    import phonenumbers  # Slow to load.

    hint = "Set FLAGFIX_COUNTRY or FLAGFIX_SMS_COUNTRIES, with codes such as GB or US."
    if not (countries := allowed_countries()):
        return [
            Error("The site's country is not known, so no number may be texted.", hint, id="flagfix.E031")
        ]
    if unknown := sorted(countries - phonenumbers.SUPPORTED_REGIONS):
        return [Error(f"No country has the code {', '.join(unknown)}.", hint, id="flagfix.E031")]
    return []


def _check_room() -> list[CheckMessage]:
    if len(settings.SITE_URL) <= LONGEST_SITE_URL:
        return []
    hint = f"Use a FLAGFIX_URL of at most {LONGEST_SITE_URL} characters."
    return [Warning("The site's links leave little room in a text message.", hint, id="flagfix.W030")]


def _check_account() -> list[CheckMessage]:
    reach = f"Check that this server can reach {settings.TWILIO_API_URL}."
    try:
        with connect() as twilio:
            answer = twilio.try_account()
    except httpx.RequestError as error:
        return [Error(f"Twilio does not answer: {type(error).__name__}", reach, id="flagfix.E033")]
    if answer.status_code in (401, 403, 404):
        hint = "Copy TWILIO_ACCOUNT_SID and TWILIO_AUTH_TOKEN from Twilio's console."
        return [Error("Twilio refuses the account's SID or token.", hint, id="flagfix.E032")]
    if not answer.is_success:
        return [Error(f"Twilio answers with status {answer.status_code}.", reach, id="flagfix.E033")]
    return []
