"""What the bot and Telegram tell each other at the start."""

import logging

from django.conf import settings
from django.utils import translation
from telegram import Bot, BotCommandScopeAllGroupChats, BotCommandScopeAllPrivateChats
from telegram.error import BadRequest, TelegramError

from bots.dialogue import subjects
from bots.telegram import groups
from bots.telegram.client import Client
from bots.telegram.inbox import UPDATE_KINDS, webhook_url
from bots.telegram.models import BotIdentity
from flagfix.lib.errors import Refused

log = logging.getLogger(__name__)

Menu = list[tuple[str, str]]


def introduce(client: Client) -> None:
    """Learns the bot's name, tells Telegram how updates should come, and sets the menus."""
    username = client.call(client.bot.get_me()).username
    BotIdentity.objects.update_or_create(pk=1, defaults={"username": username})
    if settings.TELEGRAM_WEBHOOK_SECRET:
        _set_webhook(client)
    else:
        client.call(client.bot.delete_webhook())
    menus = {code: _menu_in(code) for code, _ in settings.LANGUAGES}
    client.start(_set_menus(client.bot, menus))  # Not waited for: the bot works without them.
    log.info("The bot is listening at https://t.me/%s", username)


def _set_webhook(client: Client) -> None:
    url, secret = webhook_url(), settings.TELEGRAM_WEBHOOK_SECRET
    try:
        client.call(client.bot.set_webhook(url, allowed_updates=UPDATE_KINDS, secret_token=secret))
    except BadRequest as error:
        remedy = "Set FLAGFIX_URL to the site's public https address, or unset TELEGRAM_WEBHOOK_SECRET."
        raise Refused("webhook", f"Telegram refused the webhook {url}: {error}. {remedy}") from error


def _menu_in(language: str) -> Menu:
    with translation.override(language):
        return [(name, str(description)) for name, description in subjects.MENU.items()]


async def _set_menus(bot: Bot, menus: dict[str, Menu]) -> None:
    try:
        for code, menu in menus.items():
            # Telegram knows languages by two letters, and the menu with none serves all the others.
            language = None if code == settings.LANGUAGE_CODE else code[:2]
            await bot.set_my_commands(menu, BotCommandScopeAllPrivateChats(), language)
        await bot.set_my_commands(list(groups.MENU.items()), BotCommandScopeAllGroupChats())
    except TelegramError as error:
        log.warning("The bot's menu was not set, and will be at its next start: %s", error)
