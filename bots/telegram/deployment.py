"""The bot's part of `check --deploy`."""

import io
from datetime import timedelta

from django.conf import settings
from django.core.checks import INFO, WARNING, CheckMessage, Error, Warning
from django.utils import timezone
from telegram import WebhookInfo
from telegram.error import InvalidToken, TelegramError

from bots.telegram.client import Client, is_self_hosted
from bots.telegram.downloads import OutOfReach, copy_file
from bots.telegram.inbox import webhook_url
from flagfix.core.outbox.channels import has_mail_server
from flagfix.lib.logs import redact

RECENT = timedelta(minutes=10)


def check_bot() -> list[CheckMessage]:
    get_one = "Get the token from @BotFather in Telegram, and set TELEGRAM_BOT_TOKEN."
    if not settings.TELEGRAM_BOT_TOKEN:
        level = INFO if has_mail_server() else WARNING  # Email is enough.
        state = "There is no bot token, so nobody can use Telegram."
        return [CheckMessage(level, state, get_one, id="flagfix.W002")]
    try:
        with Client() as client:
            client.call(client.bot.get_me())
            webhook = client.call(client.bot.get_webhook_info())
            about_files = _check_files(client) if is_self_hosted() else []
    except InvalidToken:
        return [Error("Telegram refuses the bot's token.", get_one, id="flagfix.E006")]
    except TelegramError as error:
        hint = f"Check that this server can reach {settings.TELEGRAM_API_URL}."
        return [Error(f"Telegram does not answer: {redact(str(error))}", hint, id="flagfix.E007")]
    return _check_webhook(webhook) + about_files


def _check_files(client: Client) -> list[CheckMessage]:
    """Fetches a file as the bot would a photo. The icons for forum topics are files that any bot may get."""
    try:
        icons = client.call(client.bot.get_forum_topic_icon_stickers())
        if not icons:
            raise TelegramError("It listed no file to try.")
        copy_file(client, client.call(client.bot.get_file(icons[0].file_id)), io.BytesIO())
    except OutOfReach as fault:
        return [Error(f"The bot cannot fetch photos. {fault}", fault.remedy, id="flagfix.E010")]
    except TelegramError as error:
        state = f"Could not try whether the Bot API server hands over files: {redact(str(error))}"
        return [Warning(state, "Send the bot a photo, and read its log.", id="flagfix.W004")]
    return []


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
