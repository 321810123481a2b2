"""Every entrance stores its photos through here.

Never read or write a photo's files inside a transaction. On SQLite that holds the one write lock, so a store
that hangs would stop the whole site.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from hashlib import blake2b
from typing import IO

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from flagfix.core.people.models import Person
from flagfix.core.problems.models import Photo, Problem
from flagfix.lib.errors import Refused
from flagfix.lib.files.photos import (
    MAX_PHOTO_BYTES,
    MAX_PHOTO_PIXELS,
    PhotoError,
    ProcessedPhoto,
    process_photo,
)
from flagfix.lib.limits.counting import count
from flagfix.lib.storage import delete_files

PHOTOS_PER_FLAG = 5  # On average, within the hourly limit.


def clean_photo(data: bytes | IO[bytes]) -> ProcessedPhoto:
    try:
        return process_photo(data)
    except PhotoError as error:
        raise photo_refusal(error) from error


def photo_refusal(error: PhotoError) -> Refused:
    reasons = {
        "too_big": _("That photo is larger than %(size)s MB. Please send a smaller copy.")
        % {"size": MAX_PHOTO_BYTES // 1024**2},
        "too_many_pixels": _("That photo has more than %(size)s megapixels. Please send a smaller copy.")
        % {"size": MAX_PHOTO_PIXELS // 10**6},
        "too_heavy": _("That photo is too large for us to open in its format. Please send a smaller copy."),
        "not_a_photo": _("That file is damaged or is not a photo. JPEG, PNG, WebP and HEIC all work."),
    }
    return Refused(error.code, reasons[error.code])


def store_photo(processed: ProcessedPhoto, sender: Person | None = None) -> Photo:
    count_photo(sender)
    photo = Photo(sender=sender)
    with _tidying_up(photo):
        write_files(photo, processed)
        photo.save()
    return photo


def count_photo(sender: Person | None) -> None:
    if sender:
        count(f"photos by:{sender.identity}", settings.FLAGS_PER_HOUR * PHOTOS_PER_FLAG, timedelta(hours=1))


def write_files(photo: Photo, processed: ProcessedPhoto) -> None:
    """For a photo that is not saved yet. It makes no query."""
    photo.width, photo.height = processed.width, processed.height
    photo.fingerprint = blake2b(processed.thumbnail, digest_size=16).hexdigest()
    with _tidying_up(photo):
        default_storage.save(photo.file_name, ContentFile(processed.full))
        default_storage.save(photo.thumbnail_name, ContentFile(processed.thumbnail))


@contextmanager
def _tidying_up(photo: Photo) -> Iterator[None]:
    try:
        yield
    except Exception:  # As on a full disk. No row would ever lead to the files.
        with suppress(Exception):
            delete_files(photo.file_name, photo.thumbnail_name)
        raise


def loose_copy(photo: Photo) -> Photo:
    """The photo itself, or a copy if it belongs to a problem already."""
    if photo.problem_id is None:
        return photo
    with default_storage.open(photo.file_name) as full, default_storage.open(photo.thumbnail_name) as small:
        return store_photo(ProcessedPhoto(full.read(), small.read(), photo.width, photo.height, None))


@contextmanager
def loose_photos(processed: Iterable[ProcessedPhoto], sender: Person | None = None) -> Iterator[list[Photo]]:
    """Stores photos for an action, and deletes any that it leaves unattached. Use outside a transaction."""
    photos: list[Photo] = []
    try:
        photos.extend(store_photo(each, sender) for each in processed)
        yield photos
    finally:
        if photos:
            delete_photos(Photo.objects.filter(pk__in=[photo.pk for photo in photos], problem=None))


def attach_photos(
    problem: Problem, photos: Iterable[Photo], stage: str = Photo.Stage.BEFORE, *, hidden: bool = False
) -> None:
    loose = Photo.objects.filter(pk__in=[photo.pk for photo in photos], problem=None)
    loose.update(problem=problem, stage=stage, hidden=hidden)


def delete_photos(photos: QuerySet[Photo]) -> None:
    names = [name for photo in photos for name in (photo.file_name, photo.thumbnail_name)]
    photos.delete()
    transaction.on_commit(lambda: delete_files(*names), robust=True)


def take_file(photo: Photo) -> str:
    """Gives a loose photo's file to the caller to keep, since a photo with no problem does not last."""
    Photo.objects.filter(pk=photo.pk).delete()
    transaction.on_commit(lambda: delete_files(photo.thumbnail_name), robust=True)
    return photo.file_name
