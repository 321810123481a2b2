"""Fetches and cleans the photo in a message. It touches no database, so it can run in any thread."""

import logging
import shutil
import threading
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO
from urllib.parse import quote

from telegram import Document, File, Message, PhotoSize, Video, VideoNote
from telegram.error import BadRequest, InvalidToken, TelegramError

from bots.telegram.client import Client, is_self_hosted
from flagfix.lib.files.memory import LARGE_FILE, map_large_blocks, release_memory
from flagfix.lib.files.photos import MAX_PHOTO_BYTES, PhotoError, ProcessedPhoto, process_photo
from flagfix.lib.logs import redact

log = logging.getLogger(__name__)

Attachment = PhotoSize | Document | Video | VideoNote

_one_large_file = threading.Lock()


class OutOfReach(TelegramError):
    """A self-hosted Bot API server has the file, and is not set up so that flagfix can get it."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(redact(cause))  # The server names the bot's folder after its token.
        self.remedy = remedy


def attachment_of(message: Message | None) -> Attachment | None:
    """Any file may be a photo, whatever it calls itself. A video is sent in place of one."""
    if message is None or message.chat.type != "private" or message.animation:
        return None
    if message.photo:
        return max(message.photo, key=lambda size: size.width * size.height)
    return message.document or message.video or message.video_note


def fetch_photo(client: Client, attachment: Attachment) -> ProcessedPhoto | PhotoError:
    """Raises only what a later try may cure."""
    if isinstance(attachment, Video | VideoNote):
        return PhotoError("not_a_photo")
    if (attachment.file_size or 0) > MAX_PHOTO_BYTES:
        return PhotoError("too_big")
    try:
        file = client.call(client.bot.get_file(attachment.file_id))
        with SpooledTemporaryFile(LARGE_FILE) as data:
            _download(client, file, data)
            return process_photo(data)
    except BadRequest as error:
        if "too big" in error.message.lower():
            return PhotoError("too_big")
        raise
    except PhotoError as error:
        return error


def _download(client: Client, file: File, data: IO[bytes]) -> None:
    try:
        copy_file(client, file, data)
    except OutOfReach as fault:
        log.error("A photo cannot be fetched. %s %s", fault, fault.remedy)
        raise


def copy_file(client: Client, file: File, data: IO[bytes]) -> None:
    """Telegram serves files under /file/. A self-hosted server does not: with --local, it names their path.

    PTB's own download is not used, since it reads any path that exists here, whoever named it.
    """
    if not file.file_path:
        raise TelegramError("The Bot API server gave no path for the file.")
    path = file.file_path.removeprefix(f"{client.bot.base_file_url}/")
    if not is_self_hosted():
        return _copy_from_web(client, path, file.file_size, data)
    fault = OutOfReach("The Bot API server does not serve its files.", "Start it with --local.")
    if Path(path).is_absolute():
        try:
            return _copy_from_disk(Path(path), data)
        except OSError as error:
            fault = OutOfReach(
                f"The Bot API server's file {path} cannot be read: {error.strerror or error}.",
                "Let flagfix's user read that server's --dir, at the same path.",
            )
    try:
        return _copy_from_web(client, path, file.file_size, data)  # A proxy in front of it may serve them.
    except InvalidToken:  # PTB's name for a 404.
        raise fault from None


def _copy_from_disk(path: Path, data: IO[bytes]) -> None:
    if path.stat().st_size > MAX_PHOTO_BYTES:  # With --local, the server has no limit of its own.
        raise PhotoError("too_big")
    if not path.is_file():
        raise OSError("Not a regular file")
    with path.open("rb") as source:
        shutil.copyfileobj(source, data)


def _copy_from_web(client: Client, path: str, size: int | None, data: IO[bytes]) -> None:
    """PTB holds a download in memory, twice over. Only what is sent as a file is large."""

    async def copy() -> None:
        url = f"{client.bot.base_file_url}/{quote(path)}"
        data.write(await client.bot.request.retrieve(url, read_timeout=60))

    if (size or MAX_PHOTO_BYTES) <= LARGE_FILE:
        client.call(copy())
        return
    with _one_large_file:
        map_large_blocks()
        client.call(copy())
        release_memory()
