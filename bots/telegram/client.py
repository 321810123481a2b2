"""python-telegram-bot for synchronous code: one Bot, on one event loop that lives as long as it does."""

import asyncio
import os
import threading
import warnings
from collections.abc import Coroutine
from concurrent.futures import Future
from typing import Any, Self, TypeVar
from urllib.parse import urlsplit

from django.conf import settings
from telegram import Bot
from telegram.request import HTTPXRequest
from telegram.warnings import PTBUserWarning

Result = TypeVar("Result")

# We read updates as raw JSON on purpose: one that PTB cannot parse would stall polling.
warnings.filterwarnings("ignore", "Please use 'Bot.getUpdates'", PTBUserWarning)
os.environ.setdefault("PTB_TIMEDELTA", "1")  # Periods as timedeltas, as PTB's next major version has them.


def is_self_hosted() -> bool:
    """Whether the Bot API server is any other than Telegram's own."""
    return (urlsplit(settings.TELEGRAM_API_URL).hostname or "").rstrip(".") != "api.telegram.org"


class Client:
    def __init__(self, read_timeout: float = 15) -> None:
        root = settings.TELEGRAM_API_URL
        self._request = HTTPXRequest(read_timeout=read_timeout, connect_timeout=10, pool_timeout=10)
        self.bot = Bot(
            settings.TELEGRAM_BOT_TOKEN,
            base_url=f"{root}/bot",
            base_file_url=f"{root}/file/bot",
            request=self._request,
            get_updates_request=self._request,
        )
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="telegram", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.call(self._close())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def start(self, call: Coroutine[Any, Any, Result]) -> Future[Result]:
        return asyncio.run_coroutine_threadsafe(call, self._loop)

    def call(self, call: Coroutine[Any, Any, Result]) -> Result:
        return self.start(call).result()

    async def _close(self) -> None:
        unfinished = asyncio.all_tasks() - {asyncio.current_task()}
        for task in unfinished:
            task.cancel()
        await asyncio.gather(*unfinished, return_exceptions=True)
        await self._request.shutdown()
