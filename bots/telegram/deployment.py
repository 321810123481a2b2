"""The bot's part of `check --deploy`."""

from datetime import timedelta

from django.conf import settings
from django.core.checks import CheckMessage, Error, Warning
from django.utils import timezone
from telegram import WebhookInfo
from telegram.error import InvalidToken, TelegramError

from bots.telegram.client import Client
from bots.telegram.inbox import webhook_url
from flagfix.lib.logs import redact

RECENT = timedelta(minutes=10)


def check_bot() -> list[CheckMessage]:
    get_one = "Get the token from @BotFather in Telegram, and set TELEGRAM_BOT_TOKEN."
    if not settings.TELEGRAM_BOT_TOKEN:
        return [Warning("There is no bot token, so nobody can volunteer.", get_one, id="flagfix.W002")]
    try:
        with Client() as client:
            client.call(client.bot.get_me())
            webhook = client.call(client.bot.get_webhook_info())
    except InvalidToken:
        return [Error("Telegram refuses the bot's token.", get_one, id="flagfix.E006")]
    except TelegramError as error:
        hint = f"Check that this server can reach {settings.TELEGRAM_API_URL}."
        return [Error(f"Telegram does not answer: {redact(str(error))}", hint, id="flagfix.E007")]
    return _check_webhook(webhook)


def _check_webhook(webhook: WebhookInfo) -> list[CheckMessage]:
    wanted = webhook_url() if settings.TELEGRAM_WEBHOOK_SECRET else ""
    if webhook.url != wanted:
        state = f"Telegram's webhook is {webhook.url or 'unset'}, and should be {wanted or 'unset'}."
        return [Warning(state, "Start or restart `flagfix bot`, which sets it.", id="flagfix.W003")]
    if wanted and webhook.last_error_date and timezone.now() - webhook.last_error_date < RECENT:
        hint = f"Check that {wanted} can be reached from outside, with a valid certificate."
        return [
            Error(f"Telegram cannot deliver updates: {webhook.last_error_message}", hint, id="flagfix.E008")
        ]
    return []
