"""Fetches and cleans the photo in a message. It touches no database, so it can run in any thread."""

import threading
from tempfile import SpooledTemporaryFile
from typing import Any

from telegram import Document, File, Message, PhotoSize, Video, VideoNote
from telegram.error import BadRequest

from bots.telegram.client import Client
from flagfix.lib.files.memory import LARGE_FILE, map_large_blocks, release_memory
from flagfix.lib.files.photos import MAX_PHOTO_BYTES, PhotoError, ProcessedPhoto, process_photo

Attachment = PhotoSize | Document | Video | VideoNote

_one_large_file = threading.Lock()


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


def _download(client: Client, file: File, data: Any) -> None:
    """PTB holds a download in memory, twice over. Only what is sent as a file is large."""
    if (file.file_size or MAX_PHOTO_BYTES) <= LARGE_FILE:
        client.call(file.download_to_memory(data, read_timeout=60))
        return
    with _one_large_file:
        map_large_blocks()
        client.call(file.download_to_memory(data, read_timeout=60))
        release_memory()
